"""`spatialddc forecast`"""

from pathlib import Path

import click

from spatialddc_core.api import forecasts
from spatialddc_core.api.datasets import Source
from spatialddc_core.cli import output, saving
from spatialddc_core.cli.options import flags_for
from spatialddc_core.cli.source import takes_file
from spatialddc_core.reports.export import to_csv
from spatialddc_core.settings import Given


@click.command()
@takes_file
@flags_for(forecasts.ForecastSettings.model_fields, "settings")
@click.option(
    "--planned",
    type=click.Path(path_type=Path),
    help="A file with the columns location and date: working units to be replaced then.",
)
@click.option("--units", type=click.Path(path_type=Path), help="Write every unit's chance of failing as CSV.")
@saving.result_flags
def forecast(
    source: Source,
    settings: Given,
    planned: Path | None,
    units: Path | None,
    exports: tuple[Path, ...],
    as_json: bool,
) -> None:
    """Forecast failures, the places most at risk and the spares to order."""
    checked = forecasts.ForecastSettings.parse(settings)
    output.check_csv_name(units, "list of units")
    records = source.read()
    found = forecasts.forecast(records, planned=planned, **dict(checked))
    if units:
        output.save(units, to_csv(found.units(), records.name))
    output.show(found.to_dict() if as_json else {}, found, as_json)
    saving.export(found, exports)
