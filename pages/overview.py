"""The overview: how the fleet is doing, and where to go next."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dash
import pandas as pd
from dash import Input, State, callback, dcc, html
from dash.development.base_component import Component

from pages._explore.pieces import worst_table
from pages._ui.components import (
    Children,
    answer,
    card,
    caution,
    figure_downloads,
    graph,
    grid,
    stat,
    table_download,
)
from pages._ui.frame import Visit, framed, link
from pages._ui.shell import navigate
from spatialddc_core.explore.filters import Filters
from spatialddc_core.explore.fleet import Fleet, failure_rates, fleet_of
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.explore.selection import Selection, select
from spatialddc_core.explore.totals import Totals
from spatialddc_core.figures.metric_maps import floor_figure
from spatialddc_core.figures.patterns import gradient_figure
from spatialddc_core.records.records import DAYS_PER_YEAR
from spatialddc_core.reports import facility
from spatialddc_core.store import datasets

dash.register_page(__name__, path="/", title="Overview · spatialddc")

_JOBS = {
    "/forecast": (
        "See what will fail next",
        "Failures ahead, the places most at risk and the spares to order.",
    ),
    "/explore": ("Find where equipment fails", "Drill from the floor to one unit, and compare lifetimes."),
    "/estimate": ("Measure how replacements spread", "Estimate how much neighbors drive each replacement."),
    "/policy": ("Price another policy", "Compare replacements, failures and cost at your own prices."),
}


@framed("/")
def layout(visit: Visit) -> Children:
    filters = Filters(sample=visit.query.get("sample", False))
    selection, scope = select(visit.records, filters), {"sample": "true"} if filters.sample else {}
    fleet, rates, plan = fleet_of(selection), failure_rates(selection), whole_floor(visit.records.layout)
    totals = Totals.on(plan, selection)
    lead = answer(
        f"How is the equipment at {visit.records.name} holding up?",
        facility.headline(selection, fleet, rates, totals, plan),
        facility.activity_sentence(selection, fleet),
    )
    credit = visit.records.profile.credit
    choices = [
        dcc.Link(
            name, href=visit.link("/", sample=value), className="active" * (filters.sample == bool(value))
        )
        for name, value in (("All records", None), ("Estimation sample", "true"))
    ]
    floor, worst = _hot_spots(totals, partial(visit.link, "/explore", **scope))
    return [
        html.Div([lead, html.Div(choices, className="overview-scope")], className="overview-lead"),
        caution(*facility.sample_caution(selection)),
        grid(*_stats(selection, fleet), narrowest=160),
        html.Div([floor, _gradient(selection, rates)], className="explore-pair"),
        html.Div([worst, html.Div(_jobs(visit), className="stack")], className="explore-pair"),
        html.P(credit and f"Records: {credit}", className="note"),
        dcc.Store(id="overview-view", data={"dataset": visit.dataset, **scope}),
    ]


def _stats(selection: Selection, fleet: Fleet) -> list[Component]:
    words, recent = selection.records.profile.words, fleet_of(selection.last_days(DAYS_PER_YEAR))
    per, unfailed = f"per 100 {words.unit}-years", fleet.replaced_unfailed
    return [
        stat(
            f"{facility.capitalized(words.units)} in place",
            f"{fleet.in_place:,}",
            f"on {facility.day(selection.dates[1])}, of {fleet.locations:,} locations",
        ),
        stat(
            f"Failures {per}",
            facility.number(fleet.failure_rate),
            f"{facility.number(recent.failure_rate)} in the last 12 months",
        ),
        stat(
            f"Replacements {per}",
            facility.number(fleet.replacement_rate),
            f"{facility.number(recent.replacement_rate)} in the last 12 months",
        ),
        stat(
            "Replaced without a failure",
            f"{unfailed / fleet.replacements:.0%}" if fleet.replacements else "n/a",
            f"{unfailed:,} of {fleet.replacements:,} had none logged at removal",
        ),
    ]


def _hot_spots(totals: Totals, explore: Callable[..., str]) -> tuple[Component, Component]:
    selection, plan = totals.selection, whole_floor(totals.selection.records.layout)
    word = plan.grid.word
    floor = card(
        "Hot spots",
        html.P(facility.hot_spot_sentence(totals.hot_spots, plan, selection), id="overview-hot-spots"),
        graph("overview-floor", floor_figure(totals, plan, "excess"), 310, displayModeBar=False),
        html.P(
            f"Click any {word} to look inside. {facility.hot_spot_note(selection.records)}", className="note"
        ),
        actions=figure_downloads("overview-floor"),
    )
    worst = facility.worst_cabinets(totals, plan, 6)
    return floor, card(
        "Where to look first",
        worst_table(worst, lambda name: dcc.Link(name, href=explore(cabinet=name))),
        actions=table_download("hot spots", worst, selection.records.name),
    )


def _gradient(selection: Selection, rates: pd.DataFrame) -> Component:
    figure = gradient_figure(failure_rates(selection, by_batch=True), selection.records)
    return card(
        f"Failures by {selection.records.profile.words.zone}",
        html.P(facility.gradient_sentence(selection, rates), id="overview-gradient-finding"),
        graph("overview-gradient", figure, 290, displayModeBar=False),
        html.P("Repeat failures count. Whiskers are 95% intervals.", className="note"),
        actions=figure_downloads("overview-gradient"),
    )


def _jobs(visit: Visit) -> list[Component]:
    return [
        dcc.Link(
            [html.H2(f"{title} →"), html.P(text, className="note")],
            href=visit.link(path),
            className="card overview-job",
        )
        for path, (title, text) in _JOBS.items()
    ]


@callback(Input("overview-floor", "clickData"), State("overview-view", "data"), prevent_initial_call=True)
def open_cabinet(click: dict[str, Any], view: dict[str, str]) -> None:
    point, floor = click["points"][0], whole_floor(datasets.load(view["dataset"]).layout)
    if name := floor.grid.name_at(point["x"], point["y"]):
        navigate(link("/explore", view["dataset"], sample=view.get("sample"), cabinet=name), only_from=["/"])
