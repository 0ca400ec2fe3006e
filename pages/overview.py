"""The overview: how the fleet is doing, and where to go next."""

from typing import Any

import dash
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
    unlocks,
)
from pages._ui.frame import Visit, framed, link
from pages._ui.shell import navigate
from spatialddc_core.api import datasets
from spatialddc_core.api.overview import Overview, overview, tile_at

dash.register_page(__name__, path="/", title="Overview · spatialddc")

_JOBS = {
    "/forecast": (
        "See what will fail next",
        "Failures ahead, the places most at risk and the spares to order.",
    ),
    "/plan": ("Get the cheapest plan", "What to replace and when, with a work order for the crew."),
    "/explore": ("Find where equipment fails", "Drill from the floor to one unit, and compare lifetimes."),
    "/estimate": ("Measure how replacements spread", "Estimate how much neighbors drive each replacement."),
    "/policy": ("Price another policy", "Compare replacements, failures and cost at your own prices."),
}


@framed("/")
def layout(visit: Visit) -> Children:
    records = visit.records
    found = overview(records, visit.query.get("sample", False))
    scope = {"sample": "true"} if found.of_sample else {}
    lead = answer(f"How is the equipment at {records.name} holding up?", found.headline, found.activity)
    credit = records.profile.credit
    choices = [
        dcc.Link(
            name, href=visit.link("/", sample=value), className="active" * (found.of_sample == bool(value))
        )
        for name, value in (("All records", None), ("Estimation sample", "true"))
    ]
    worst = card(
        "Where to look first",
        worst_table(
            found.worst, lambda name: dcc.Link(name, href=visit.link("/explore", **scope, cabinet=name))
        ),
        actions=table_download("hot spots", found.worst, records.name),
    )
    return [
        html.Div(
            [
                lead,
                html.Div(
                    choices,
                    className="overview-scope",
                    hidden=not (records.profile.knows_fleet and records.profile.has_dates),
                ),
            ],
            className="overview-lead",
        ),
        caution(*found.cautions),
        grid(*(stat(*parts) for parts in found.stats), narrowest=160),
        unlocks(found.gaps),
        _side_by_side(
            found.floor and _hot_spots(found), found.gradient and _gradient(found, records.profile.words.zone)
        ),
        _side_by_side(
            worst if found.floor or not found.gradient else None, html.Div(_jobs(visit), className="stack")
        ),
        html.P(credit and f"Records: {credit}", className="note"),
        dcc.Store(id="overview-view", data={"dataset": visit.dataset, **scope}),
    ]


def _side_by_side(*cards: Component | None) -> Component:
    shown = [one for one in cards if one is not None]
    return html.Div(shown, className="explore-pair" * (len(shown) > 1))


def _hot_spots(found: Overview) -> Component:
    return card(
        "Hot spots" if found.gradient else "Where the failures were",
        html.P(found.hot_spots, id="overview-hot-spots"),
        graph("overview-floor", found.floor, 310, displayModeBar=False),
        html.P(f"Click any {found.tile} to look inside. {found.hot_spot_note}", className="note"),
        actions=figure_downloads("overview-floor"),
    )


def _gradient(found: Overview, zone: str) -> Component:
    return card(
        f"Failures by {zone}",
        html.P(found.gradient_finding, id="overview-gradient-finding"),
        graph("overview-gradient", found.gradient, 290, displayModeBar=False),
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
    point = click["points"][0]
    if name := tile_at(datasets.load_dataset(view["dataset"]), point["x"], point["y"]):
        navigate(link("/explore", view["dataset"], sample=view.get("sample"), cabinet=name), only_from=["/"])
