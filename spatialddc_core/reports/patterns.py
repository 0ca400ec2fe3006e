"""The panel's descriptive patterns, in plain words and a table."""

import numpy as np
import pandas as pd

from spatialddc_core.estimation.published import figures_for
from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.tally import PanelCells
from spatialddc_core.records import titan
from spatialddc_core.reports.facility import number, span
from spatialddc_core.wording import capitalized, counted


def patterns_note(tally: PanelCells) -> str:
    records = tally.panel.records
    period = records.profile.period_word
    if tally.cells.empty:
        return f"No complete {period} of the records matches these filters."
    first, last = (records.clock.date(t).date() for t in (tally.first, tally.last + 1))
    return (
        f"{counted(tally.cells['rows'].sum(), f'location-{period}')} over the "
        f"{counted(tally.last - tally.first + 1, period)} from {span(first, last)}. "
        f"Whiskers are 95% intervals, clustered by {tally.panel.cluster_level}."
    )


def neighborhood_sentence(sizes: pd.DataFrame, tally: PanelCells) -> str:
    if sizes.empty:
        return ""
    mean = np.average(sizes["neighbors"], weights=sizes["locations"])
    return f"A location has {mean:.1f} neighbors on average (neighborhood: {tally.panel.neighborhood})."


def intensity_table(spillovers: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """M3 and M4 in percentage points. Titan's estimation sample gets the published figures beside its own."""
    records = selection.records
    rows = spillovers.to_dict("records")
    intervals = [
        f"{row['intensity_low']:.1f} to {row['intensity_high']:.1f}"
        if np.isfinite(row["intensity_high"])
        else "not bounded"
        for row in rows
    ]
    columns = {
        capitalized(records.profile.words.zone): [records.zones[row["zone"]] for row in rows],
        "M3 (points)": [number(100 * row["m3"], "+.2f") for row in rows],
        "M4 (points)": [number(100 * row["m4"], "+.2f") for row in rows],
        "Intensity": [number(row["intensity"]) for row in rows],
        "95% interval": ["reference", *intervals[1:]][: len(rows)],
    }
    published = figures_for(records)
    if published and records.profile == titan.PROFILE and selection.filters == Filters(sample=True):
        by_zone = published.sources["data"].by_zone
        columns["As published (M3; M4; intensity)"] = [
            f"{100 * m3:+.2f}; {100 * m4:+.2f}; {intensity:.1f}"
            for m3, m4, intensity in zip(by_zone.m3, by_zone.m4, by_zone.intensity, strict=True)
            if m3 is not None and m4 is not None
        ]
    return pd.DataFrame(columns)
