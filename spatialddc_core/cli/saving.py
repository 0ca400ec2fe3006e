"""What the commands that produce a run share: computing it, saving it and showing it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from spatialddc_core import api
from spatialddc_core.cli import output
from spatialddc_core.cli.options import Command, json_flag
from spatialddc_core.cli.source import Source
from spatialddc_core.jobs import requests
from spatialddc_core.jobs.execution import result_now
from spatialddc_core.progress import Runner
from spatialddc_core.reports import run_files
from spatialddc_core.reports.run_report import report


def _check_formats(
    context: click.Context, option: click.Parameter, paths: tuple[Path, ...]
) -> tuple[Path, ...]:
    for path in paths:
        run_files.format_of(path)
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


def compute(
    kind: str, source: Source, sample: Mapping[str, Any], settings: Mapping[str, Any], save: str | None
) -> dict[str, Any]:
    checked = requests.KINDS[kind].settings(**settings)
    if save is not None:
        return compute_saved(requests.new_request(kind, source.keep(), sample, settings, save))
    with output.progress_bar() as progress:
        return requests.KINDS[kind].compute(source.read(), sample, checked, Runner(progress))


def compute_saved(request: Mapping[str, Any]) -> dict[str, Any]:
    with output.progress_bar() as progress:
        result = result_now(request, progress)
    click.echo(f"Saved as run {result['id']}", err=True)
    return result


def deliver(result: Mapping[str, Any], exports: tuple[Path, ...], as_json: bool) -> None:
    output.show(result, "" if as_json else report(result), as_json)
    for path in exports:
        api.export(result, path)
        click.echo(f"Wrote {path}", err=True)
