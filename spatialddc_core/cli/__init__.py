"""The `spatialddc` command."""

import importlib
import sys

import click

from spatialddc_core import environment
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.version import __version__

# Each command, and the module that defines it.
_COMMANDS = {
    "serve": "serve",
    "data": "data",
    "forecast": "forecast",
    "optimize": "optimize",
    "panel": "panel",
    "estimate": "estimate",
    "placebo": "estimate",
    "robustness": "estimate",
    "backtest": "policy",
    "policy": "policy",
    "runs": "saved",
    "scenarios": "saved",
    "worker": "worker",
}


class _LazyGroup(click.Group):
    """Imports a command when it is asked for, so that `serve` does not wait for the others' libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = _COMMANDS.get(cmd_name)
        return getattr(importlib.import_module(f"{__name__}.{module}"), cmd_name) if module else None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def cli() -> None:
    """Where equipment fails, how replacements spread, and what another policy would cost."""


def main() -> None:
    environment.use_one_blas_thread()
    try:
        cli(prog_name="spatialddc")
    except SpatialDDCError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
