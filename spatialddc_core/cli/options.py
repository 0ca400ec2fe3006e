"""Flags made from settings classes, so the command line and the forms cannot drift apart."""

import types
import typing
from collections.abc import Callable, Collection
from datetime import date
from functools import wraps
from typing import Any, Literal

import click

from spatialddc_core.settings import Settings

Command = Callable[..., None]

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")


def flags_for(
    settings: type[Settings], into: str, only: Collection[str] | None = None, skip: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Add a flag for each field. The command gets the ones given, as a dict named `into`."""
    names = [name for name in settings.model_fields if name not in skip and (only is None or name in only)]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathered(**options: Any) -> None:
            values = {name: options.pop(name) for name in names}
            command(
                **{into: {name: value for name, value in values.items() if value not in (None, ())}},
                **options,
            )

        for name in reversed(names):
            _option(name, settings)(gathered)
        return gathered

    return decorate


def _option(name: str, settings: type[Settings]) -> Callable[[Command], Command]:
    field, flag = settings.model_fields[name], name.replace("_", "-")
    kind = field.annotation
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    default = field.default[0] if isinstance(field.default, tuple) and field.default else field.default
    shown = "" if default in (None, ()) else f"  [default: {default}]"
    details: dict[str, Any] = {"help": f"{field.description}{shown}", "default": None}
    if kind is bool:
        return click.option(f"--{flag}/--no-{flag}", **details)
    if typing.get_origin(kind) is Literal:
        details["type"] = click.Choice(typing.get_args(kind))
    elif field.default == ():
        details.update(multiple=True, default=())
    elif typing.get_origin(kind) in (tuple, typing.Annotated):
        details["metavar"] = "X[,X...]"
    elif kind is date:
        details["metavar"] = "YYYY-MM-DD"
    elif kind in (int, float):
        details["type"] = kind
    return click.option(f"--{flag}", **details)
