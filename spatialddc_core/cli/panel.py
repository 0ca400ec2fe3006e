"""`spatialddc panel`"""

from pathlib import Path

import click

from spatialddc_core.api.datasets import Source
from spatialddc_core.api.estimates import SampleRules, build_panel
from spatialddc_core.cli import output
from spatialddc_core.cli.options import flags_for, json_flag
from spatialddc_core.cli.source import takes_file
from spatialddc_core.reports import sample_text
from spatialddc_core.reports.export import to_csv
from spatialddc_core.settings import Given


@click.command()
@takes_file
@flags_for(SampleRules.model_fields, "sample")
@click.option("--out", type=click.Path(path_type=Path), help="Also write the rows to this CSV file.")
@json_flag
def panel(source: Source, sample: Given, out: Path | None, as_json: bool) -> None:
    """Build the estimation sample and show what each rule dropped."""
    built = build_panel(source.read(), **sample)
    summary = built.summary()
    records = built.records
    if out:
        rows = built.rows.drop(columns="place").astype({"fail": int, "replace": int, "n_lag": int})
        output.save(out, to_csv(rows.assign(location=records.layout.names[rows["location"]]), records.name))
    output.show(summary.to_dict(), sample_text.as_text(summary), as_json)
