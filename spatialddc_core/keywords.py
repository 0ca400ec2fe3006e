"""Spell out a function's `**settings` for `help()`, notebooks and editors, from the fields that declare them."""

import inspect
import operator
import textwrap
import types
import typing
from collections.abc import Callable, Mapping
from datetime import date
from functools import reduce
from typing import Annotated, Any, TypeVar

from pydantic.fields import FieldInfo

from spatialddc_core.settings import usual_value

F = TypeVar("F", bound=Callable[..., object])
_PROGRESS = "progress: function\n    Is called with each step, which has a `stage`, `done` and `total`."


def with_keywords(fields: Mapping[str, FieldInfo]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=usual_value(field),
                annotation=_accepted(field.annotation),
            )
            for name, field in fields.items()
            if name not in signature.parameters
        ]
        function.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        entries = [
            *map(_entry, fields, fields.values()),
            *([_PROGRESS] if "progress" in signature.parameters else []),
        ]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", *entries])
        return function

    return decorate


def _entry(name: str, field: FieldInfo) -> str:
    kind = inspect.formatannotation(_accepted(field.annotation)).replace("datetime.", "")
    meaning = textwrap.indent(textwrap.fill(field.description or "", 90), "    ")
    return f"{name}: {kind} = {usual_value(field)!r}\n{meaning}"


def _accepted(kind: Any) -> Any:
    """What a caller may pass, without the marks that check it."""
    origin = typing.get_origin(kind)
    parts = typing.get_args(kind)
    if origin is Annotated:
        return _accepted(parts[0])
    if origin in (typing.Union, types.UnionType):
        return reduce(operator.or_, map(_accepted, parts))
    if origin is tuple:
        several = types.GenericAlias(list, _accepted(parts[0]))
        return several if parts[0] is date else _accepted(parts[0]) | several
    return date | str if kind is date else kind
