"""How a fleet has done so far, as the sentences, numbers and figures of one screen."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import plotly.graph_objects as go

from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.fleet import FleetSummary, failure_rates, fleet_of
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.explore.metrics import metrics_of
from spatialddc_core.explore.selection import Selection, select
from spatialddc_core.explore.totals import Totals
from spatialddc_core.figures.metric_maps import floor_figure
from spatialddc_core.figures.patterns import gradient_figure
from spatialddc_core.records.records import DAYS_PER_YEAR, Records
from spatialddc_core.reports import facility
from spatialddc_core.wording import capitalized, counted


@dataclass(frozen=True, eq=False, kw_only=True)
class Overview:
    """Each of `stats` is a label, a value and a detail. `tile` is the word for one tile of the floor.

    A figure is None where the records cannot fill it.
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
    gradient_finding: str
    gradient: go.Figure | None


def overview(records: Records, sample: object = False) -> Overview:
    return _overview(records, Filters.parse({"sample": sample}))


@lru_cache(maxsize=4)
def _overview(records: Records, filters: Filters) -> Overview:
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
        gradient_finding=facility.gradient_sentence(selection, rates),
        gradient=gradient_figure(failure_rates(selection, by_batch=True), records)
        if records.profile.knows_fleet
        else None,
    )


def tile_at(records: Records, x: float, y: float) -> str | None:
    return whole_floor(records.layout).grid.name_at(x, y)


def _per_hundred(count: int, fleet: FleetSummary) -> float:
    return 100 * count / fleet.unit_years if fleet.unit_years else np.nan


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
            (
                f"{capitalized(words.units)} that had not failed",
                f"{fleet.units - fleet.failed_units:,}",
                f"of {fleet.units:,}",
            ),
            (
                f"Failures {per}",
                facility.number(fleet.failure_rate),
                f"over {fleet.unit_years:,.0f} {words.unit}-years",
            ),
        ]
    removals = facility.removals_of(selection)
    lately = facility.removals_of(selection.last_days(DAYS_PER_YEAR))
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
            facility.number(_per_hundred(removals.replaced, fleet)),
            f"{facility.number(_per_hundred(lately.replaced, recent))} in the last 12 months",
        ),
        (
            "Replaced without a failure",
            f"{removals.unfailed / removals.replaced:.0%}" if removals.replaced else "n/a",
            f"{removals.unfailed:,} of {removals.replaced:,}"
            + f", not counting {counted(removals.moved, 'move')}" * bool(removals.moved),
        ),
    ]
