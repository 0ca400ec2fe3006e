"""`spatialddc forecast`"""

from pathlib import Path
from typing import Any

import click

from spatialddc_core import api
from spatialddc_core.cli import output
from spatialddc_core.cli.options import flags_for, json_flag
from spatialddc_core.cli.source import Source, takes_file
from spatialddc_core.forecasting.settings import ForecastSettings
from spatialddc_core.reports.export import to_csv


@click.command()
@takes_file
@flags_for(ForecastSettings, "settings")
@click.option(
    "--planned",
    type=click.Path(path_type=Path),
    help="A file with the columns location and date: working units to be replaced then.",
)
@click.option("--units", type=click.Path(path_type=Path), help="Write every unit's chance of failing as CSV.")
@json_flag
def forecast(
    source: Source, settings: dict[str, Any], planned: Path | None, units: Path | None, as_json: bool
) -> None:
    """Forecast failures, the places most at risk and the spares to order."""
    checked = ForecastSettings(**settings)
    output.check_csv_name(units, "list of units")
    records = source.read()
    found = api.forecast(records, planned=planned, **dict(checked))
    if units:
        output.save(units, to_csv(found.units(), records.name))
    output.show(found.to_dict() if as_json else {}, found, as_json)
