"""`spatialddc panel`"""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from spatialddc_core.cli import output
from spatialddc_core.cli.options import flags_for, json_flag
from spatialddc_core.cli.source import Source, takes_file
from spatialddc_core.panel.panel import build_panel
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.reports.export import to_csv


@click.command()
@takes_file
@flags_for(SampleRules, "sample")
@click.option("--out", type=click.Path(path_type=Path), help="Also write the rows to this CSV file.")
@json_flag
def panel(source: Source, sample: dict[str, Any], out: Path | None, as_json: bool) -> None:
    """Build the estimation sample and show what each rule dropped."""
    built = build_panel(source.read(), **sample)
    summary, records = built.to_dict(), built.records
    if out:
        rows = built.rows.drop(columns="place").astype({"fail": int, "replace": int, "n_lag": int})
        output.save(out, to_csv(rows.assign(location=records.layout.names[rows["location"]]), records.name))
    headline = (
        "{dataset}: {observations:,} rows at {locations:,} locations, {starts} to {ends} "
        "(periods {first} to {last}); {replacements:,} replacements and {failures:,} failures."
    )
    parts = [
        headline.format(**summary),
        *(pd.DataFrame(summary[table]).to_string(index=False) for table in ("tally", "zones")),
        f"Mass days: {', '.join(summary['mass_days']) or 'none'}",
        "Moments: " + ", ".join(f"{name.upper()} {value:.6f}" for name, value in built.moments.items()),
    ]
    output.show(summary, "\n\n".join(parts), as_json)
