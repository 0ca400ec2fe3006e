"""The `spatialddc` command."""

import sys

import click

from spatialddc_core.cli import data, panel, serve
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__)
def cli() -> None:
    """Where equipment fails, how replacements spread, and what another policy would cost."""


for command in (panel.panel, data.data, serve.serve):
    cli.add_command(command)


def main() -> None:
    try:
        cli(prog_name="spatialddc")
    except SpatialDDCError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
