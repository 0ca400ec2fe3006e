"""How a fleet has done so far, as the sentences, numbers and figures of one screen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.fleet import FleetSummary, failure_rates, fleet_of
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.explore.metrics import metrics_of
from spatialddc_core.explore.selection import Selection, select
from spatialddc_core.explore.totals import Totals
from spatialddc_core.figures.metric_maps import floor_figure
from spatialddc_core.figures.patterns import gradient_figure
from spatialddc_core.records.gaps import gaps_of
from spatialddc_core.records.records import DAYS_PER_YEAR, Records
from spatialddc_core.reports import facility
from spatialddc_core.wording import capitalized

_WORST = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Overview:
    """Each of `stats` is a label, a value and a detail. `tile` is the word for one tile of the floor.

    A figure is None where the records cannot fill it, and `gaps` says what would.
    """

    of_sample: bool
    headline: str
    activity: str
    cautions: list[str]
    stats: list[tuple[str, str, str]]
    tile: str
    hot_spots: str
    hot_spot_note: str
    floor: go.Figure | None
    worst: pd.DataFrame
    gradient_finding: str
    gradient: go.Figure | None
    gaps: list[str]


def overview(records: Records, sample: object = False) -> Overview:
    filters = Filters.parse({"sample": sample})
    selection = select(records, filters)
    fleet = fleet_of(selection)
    rates = failure_rates(selection)
    plan = whole_floor(records.layout)
    totals = Totals.for_floor(plan, selection)
    return Overview(
        of_sample=filters.sample,
        headline=facility.headline(selection, fleet, rates, totals, plan),
        activity=facility.activity_sentence(selection, fleet),
        cautions=list(facility.sample_caution(selection)),
        stats=_stats(selection, fleet),
        tile=plan.grid.word,
        hot_spots=facility.hot_spot_sentence(totals, plan, selection),
        hot_spot_note=facility.hot_spot_note(records),
        floor=floor_figure(totals, plan, next(iter(metrics_of(records))))
        if records.profile.has_places
        else None,
        worst=facility.worst_cabinets(totals, plan, _WORST),
        gradient_finding=facility.gradient_sentence(selection, rates),
        gradient=gradient_figure(failure_rates(selection, by_batch=True), records)
        if records.profile.knows_fleet
        else None,
        gaps=gaps_of(records).sentences,
    )


def tile_at(records: Records, x: float, y: float) -> str | None:
    return whole_floor(records.layout).grid.name_at(x, y)


def _stats(selection: Selection, fleet: FleetSummary) -> list[tuple[str, str, str]]:
    profile = selection.records.profile
    words = profile.words
    recent = fleet_of(selection.last_days(DAYS_PER_YEAR))
    per = f"per 100 {words.unit}-years"
    if not profile.knows_fleet:
        again = int((np.bincount(selection.failures.location) > 1).sum())
        return [
            ("Failures", f"{fleet.failures:,}", facility.span(*selection.dates)),
            ("In the last 12 months", f"{recent.failures:,}", f"to {facility.day(selection.dates[1])}"),
            ("Positions that failed again", f"{again:,}", f"of {fleet.locations:,} in the log"),
        ]
    if not profile.has_dates:
        return [
            (f"{capitalized(words.units)} that had not failed", f"{fleet.in_place:,}", f"of {fleet.units:,}"),
            (
                f"Failures {per}",
                facility.number(fleet.failure_rate),
                f"over {fleet.unit_years:,.0f} {words.unit}-years",
            ),
        ]
    unfailed = fleet.replaced_unfailed
    return [
        (
            f"{capitalized(words.units)} in place",
            f"{fleet.in_place:,}",
            f"on {facility.day(selection.dates[1])}, of {fleet.locations:,} locations",
        ),
        (
            f"Failures {per}",
            facility.number(fleet.failure_rate),
            f"{facility.number(recent.failure_rate)} in the last 12 months",
        ),
        (
            f"Replacements {per}",
            facility.number(fleet.replacement_rate),
            f"{facility.number(recent.replacement_rate)} in the last 12 months",
        ),
        (
            "Replaced without a failure",
            f"{unfailed / fleet.replacements:.0%}" if fleet.replacements else "n/a",
            f"{unfailed:,} of {fleet.replacements:,} had none logged at removal",
        ),
    ]
