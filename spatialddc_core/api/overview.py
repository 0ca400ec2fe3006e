"""How a fleet has done so far, as the sentences, numbers and figures of one screen."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.fleet import FleetSummary, failure_rates, fleet_of
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.explore.selection import Selection, select
from spatialddc_core.explore.totals import Totals
from spatialddc_core.figures.metric_maps import floor_figure
from spatialddc_core.figures.patterns import gradient_figure
from spatialddc_core.records.records import DAYS_PER_YEAR, Records
from spatialddc_core.reports import facility
from spatialddc_core.wording import capitalized

_WORST = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Overview:
    """Each of `stats` is a label, a value and a detail. `tile` is the word for one tile of the floor."""

    of_sample: bool
    headline: str
    activity: str
    cautions: list[str]
    stats: list[tuple[str, str, str]]
    tile: str
    hot_spots: str
    hot_spot_note: str
    floor: go.Figure
    worst: pd.DataFrame
    gradient_finding: str
    gradient: go.Figure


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
        hot_spots=facility.hot_spot_sentence(totals.hot_spots, plan, selection),
        hot_spot_note=facility.hot_spot_note(records),
        floor=floor_figure(totals, plan, "excess"),
        worst=facility.worst_cabinets(totals, plan, _WORST),
        gradient_finding=facility.gradient_sentence(selection, rates),
        gradient=gradient_figure(failure_rates(selection, by_batch=True), records),
    )


def tile_at(records: Records, x: float, y: float) -> str | None:
    return whole_floor(records.layout).grid.name_at(x, y)


def _stats(selection: Selection, fleet: FleetSummary) -> list[tuple[str, str, str]]:
    words = selection.records.profile.words
    recent = fleet_of(selection.last_days(DAYS_PER_YEAR))
    per = f"per 100 {words.unit}-years"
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
