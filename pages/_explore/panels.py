"""What each part of the explorer shows for a view."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from dash import html, no_update

from pages._explore.pieces import focus_button, linked_table, worst_table
from pages._ui.components import Children, caution, table, table_download
from spatialddc_core.explore import grids, patterns
from spatialddc_core.explore.biography import biography
from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.fleet import fleet_of
from spatialddc_core.explore.metrics import metrics_of, playback_top
from spatialddc_core.explore.search import Focus, focus_on_location, location_named, search
from spatialddc_core.explore.selection import select
from spatialddc_core.explore.survival import compare_survival
from spatialddc_core.explore.tally import tally_of
from spatialddc_core.explore.totals import Totals
from spatialddc_core.explore.view import View
from spatialddc_core.figures import patterns as pattern_figures
from spatialddc_core.figures.biography import biography_figure
from spatialddc_core.figures.metric_maps import cabinet_figure, floor_figure
from spatialddc_core.figures.removals import timeline_figure
from spatialddc_core.figures.survival import survival_figure, survival_height
from spatialddc_core.figures.theme import message
from spatialddc_core.records.records import Records
from spatialddc_core.reports import facility, lifetimes
from spatialddc_core.reports import patterns as pattern_reports

FLOOR_HEIGHT, BAND_HEIGHT = 340, 200


@dataclass(frozen=True)
class Panel:
    """`draw` returns a value for each of `outputs` ("id.property"), from the view's fields in `reads`."""

    draw: Callable[[Records, View], tuple[Any, ...]]
    reads: tuple[str, ...]
    outputs: tuple[str, ...]


PANELS: list[Panel] = []


def _panel(*outputs: str, reads: tuple[str, ...] = ()) -> Callable:
    def register(draw: Callable[[Records, View], tuple[Any, ...]]) -> Callable:
        PANELS.append(Panel(draw, (*Filters.model_fields, *reads), outputs))
        return draw

    return register


@_panel(
    "explore-floor.figure",
    "explore-floor.style",
    "explore-floor-finding.children",
    "explore-frame-dates.children",
    "explore-frame-shown.data",
    reads=("metric", "split", "frame", "cabinet"),
)
def floor(records: Records, view: View) -> tuple[Any, ...]:
    whole = select(records, view.filters)
    plan = grids.split_floor(records.layout) if view.split else grids.whole_floor(records.layout)
    style = {"height": max(FLOOR_HEIGHT, BAND_HEIGHT * len(plan.grid.bands))}
    if whole.is_empty:
        return message(facility.NOTHING_IN_VIEW), style, "", "", view.frame
    shown, metric = whole.frame(view.frame), metrics_of(records)[view.metric]
    top = playback_top(whole, plan, metric) if view.frame and view.metric != "excess" else None
    totals = Totals.on(plan, shown)
    finding = facility.hot_spot_sentence(totals.hot_spots, plan, shown)
    figure = floor_figure(totals, plan, view.metric, view.cabinet, top)
    return figure, style, finding, facility.span(*shown.dates), view.frame


@_panel(
    "explore-answer.children",
    "explore-answer-detail.children",
    "explore-caution.children",
    "explore-worst.children",
    "explore-worst-download.children",
)
def summary(records: Records, view: View) -> tuple[Any, ...]:
    selection, plan = select(records, view.filters), grids.whole_floor(records.layout)
    fleet, worst = fleet_of(selection), facility.worst_cabinets(Totals.on(plan, selection), plan, 15)
    return (
        facility.activity_sentence(selection, fleet),
        facility.rates_sentence(selection, fleet),
        caution(*facility.sample_caution(selection)),
        worst_table(worst, lambda name: focus_button(name, Focus(name))),
        table_download("hot spots", worst, records.name),
    )


@_panel(
    "explore-cabinet.figure",
    "explore-cabinet-title.children",
    "explore-cabinet-note.children",
    reads=("metric", "frame", "cabinet", "location"),
)
def cabinet(records: Records, view: View) -> tuple[Any, ...]:
    layout, name = records.layout, view.cabinet or ""
    figure = cabinet_figure(select(records, view.filters), name, view.metric, view.location, view.frame)
    size, note = len(grids.cabinet_locations(layout, name)), f"Click any {layout.levels[-1]} for its history."
    if size > grids.CABINET_TILES:
        note += f" The first {grids.CABINET_TILES:,} of {size:,} are drawn; search for the others."
    return figure, f"{facility.capitalized(grids.whole_floor(layout).grid.word)} {name}", note


@_panel(
    "explore-history.figure",
    "explore-history.style",
    "explore-history-title.children",
    "explore-history-table.children",
    "explore-history-card.hidden",
    reads=("location", "serial"),
)
def history(records: Records, view: View) -> tuple[Any, ...]:
    if not view.location and not view.serial:
        return no_update, no_update, "", None, True
    selection = select(records, view.filters)
    story = biography(selection, view.location, view.serial)

    def link(name: str) -> Children:
        place = focus_on_location(
            records, location_named(records, name if view.serial else str(view.location))
        )
        return focus_button(name, place if view.serial else replace(place, serial=name))

    word = records.profile.words.unit if view.serial else records.layout.levels[-1]
    title = (
        f"{facility.capitalized(word)} {view.serial or view.location}: {lifetimes.biography_sentence(story)}"
    )
    stays = linked_table(lifetimes.stays_table(story), link, (0, 1, 2, 3, 4))
    return (
        biography_figure(story, selection),
        {"height": 90 + 30 * max(len(story.stays), 1)},
        title,
        stays,
        False,
    )


@_panel("explore-timeline.figure", "explore-timeline-finding.children", reads=("step",))
def timeline(records: Records, view: View) -> tuple[Any, ...]:
    selection = select(records, view.filters)
    return timeline_figure(selection, view.step), facility.removals_sentence(selection)


@_panel(
    "explore-survival.figure",
    "explore-survival.style",
    "explore-survival-finding.children",
    "explore-survival-note.children",
    reads=("by", "event"),
)
def survival(records: Records, view: View) -> tuple[Any, ...]:
    selection = select(records, view.filters)
    comparison = compare_survival(selection, view.by, view.event)
    return (
        survival_figure(comparison, records),
        {"height": survival_height(comparison)},
        lifetimes.survival_sentence(comparison),
        lifetimes.survival_note(comparison, selection, view.event),
    )


@_panel(
    "explore-zone-rates.figure",
    "explore-replaced-by-age.figure",
    "explore-failed-by-age.figure",
    "explore-spillovers.figure",
    "explore-intensity.children",
    "explore-neighborhoods.figure",
    "explore-neighborhoods-finding.children",
    "explore-patterns-note.children",
)
def zone_patterns(records: Records, view: View) -> tuple[Any, ...]:
    selection = select(records, view.filters)
    if not records.clock.complete_periods:
        nothing = message(f"The records are shorter than one {records.profile.period_word}.")
        return nothing, nothing, nothing, nothing, None, nothing, "", ""
    tally = tally_of(selection)
    by_age, spillovers = patterns.period_rates(tally, by_age=True), patterns.spillovers(tally)
    sizes = patterns.neighborhood_sizes(tally, selection)
    return (
        pattern_figures.zone_rates_figure(patterns.period_rates(tally), records),
        *(pattern_figures.age_rates_figure(by_age, outcome, records) for outcome in ("replaced", "failed")),
        pattern_figures.spillover_figure(spillovers, records),
        table(pattern_reports.intensity_table(spillovers, selection)),
        pattern_figures.neighborhood_figure(sizes, records),
        pattern_reports.neighborhood_sentence(sizes, tally),
        pattern_reports.patterns_note(tally),
    )


def search_results(records: Records, text: str) -> Children:
    if not text.strip():
        return None
    matches, buttons = search(records, text), []
    for focus in matches.best:
        word = records.layout.levels[-1] if focus.location else grids.whole_floor(records.layout).grid.word
        what = f"{records.profile.words.unit}, last at {focus.location}" if focus.serial else word
        name = focus.serial or focus.location or focus.cabinet
        buttons.append(focus_button([name, html.Span(what, className="note")], focus))
    more = matches.total - len(buttons)
    note = f"{more:,} more. Keep typing." if more else "" if buttons else "No serial or location matches."
    return [*buttons, html.P(note, className="note") if note else None]
