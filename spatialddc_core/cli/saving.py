"""What the commands that produce a result share: saving it, showing it and exporting it."""

from pathlib import Path

import click

from spatialddc_core.api import results, runs
from spatialddc_core.api.datasets import Source
from spatialddc_core.cli import output
from spatialddc_core.cli.options import Command, json_flag
from spatialddc_core.settings import Given


def _check_formats(
    context: click.Context, option: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    for path in paths:
        results.format_of(path)
        if not path.parent.is_dir():
            raise click.BadParameter(f"there is no folder {path.parent}.")
    return paths


def result_flags(command: Command) -> Command:
    exports = click.option(
        "--export",
        "exports",
        multiple=True,
        type=click.Path(path_type=Path),
        callback=_check_formats,
        help="Also write the result to this .csv, .json, .tex or .html file.",
    )
    return exports(json_flag(command))


save_flag = click.option("--save", metavar="NAME", help="Keep it under this name, for the dashboard too.")


def compute(kind: str, source: Source, settings: Given, save: str | None) -> results.ResultDict:
    with output.progress_bar() as progress:
        return runs.compute(kind, source, settings, save, progress)


def deliver(result: results.ResultDict, exports: tuple[Path, ...], as_json: bool) -> None:
    if "id" in result:
        click.echo(f"Saved as run {result['id']}", err=True)
    output.show(result, result, as_json)
    export(result, exports)


def export(result: results.Printable | results.ResultDict, paths: tuple[Path, ...]) -> None:
    for path in paths:
        results.export(result, path)
        click.echo(f"Wrote {path}", err=True)
