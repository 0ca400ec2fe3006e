"""The explorer's cards, empty until `sections` fill them."""

from dataclasses import asdict

from dash import dcc, html
from dash.development.base_component import Component

from pages._explore import controls
from pages._ui.components import Children, answer, card, figure_downloads, graph, unlocks
from pages._ui.frame import Visit, address
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.explorer import (
    FEWEST_ROWS,
    FLOOR_HEIGHT,
    View,
    frames,
    offered,
    opening_focus,
    read_view,
)


def explorer(visit: Visit) -> Children:
    records = visit.records
    view = read_view(records, visit.query)
    options = offered(records)

    def unless(part: str, *children: Children, style: str = "") -> Component:
        return html.Div(list(children), className=style, hidden=part in options.aside)

    lead = answer(
        "Where does equipment fail, and when is it replaced?",
        html.Span("Loading…", id="explore-answer"),
        html.Span(id="explore-answer-detail"),
    )
    floor = _figure(
        "The map" if records.layout.geography else "The floor",
        "floor",
        FLOOR_HEIGHT,
        above=[_finding("floor"), controls.floor_controls(records, view)],
        below=[unless("dates", controls.player(view, frames(records, view))), _note(options.hot_spot_note)],
    )
    cabinet = _figure(
        html.Span(id="explore-cabinet-title"), "cabinet", 440, above=[_note(id="explore-cabinet-note")]
    )
    history = _figure(
        html.Span(id="explore-history-title"), "history", 160, below=[html.Div(id="explore-history-table")]
    )
    return [
        lead,
        unlocks(options.gaps),
        controls.filter_bar(records, view),
        html.Div(id="explore-caution"),
        unless("floor", floor, cabinet, style="explore-pair"),
        html.Div(history, id="explore-history-card", hidden=True),
        unless("dates", _timeline(view, options.over_time)),
        html.Div(
            [unless("survival", _survival(records, view)), unless("worst", _worst(records))],
            className="" if options.aside & {"survival", "worst"} else "explore-pair",
            hidden=options.aside >= {"survival", "worst"},
        ),
        unless("patterns", *_patterns(records, "neighbors" in options.aside), style="stack"),
        dcc.Store(id="explore-dataset", data=visit.dataset),
        dcc.Store(id="explore-defaults", data=read_view(records, {}).to_dict()),
        dcc.Store(id="explore-focus", data=asdict(opening_focus(records, view))),
        dcc.Store(id=address("explore")),
    ]


def _timeline(view: View, subject: str) -> Component:
    note = "Drag across the chart to filter every view by date (gray is left out); double-click to undo."
    if subject == "removals":
        note += (
            " ▼ marks a mass day. Units in place when the records end, at a shutdown or otherwise, are not "
            "removals."
        )
    plot = graph("explore-timeline", height=320, displayModeBar=False, doubleClick=False)
    actions = [controls.step_control(view), *figure_downloads("explore-timeline")]
    return card(f"{subject.capitalize()} over time", _finding("timeline"), plot, _note(note), actions=actions)


def _survival(records: Records, view: View) -> Component:
    above = [_finding("survival"), controls.survival_controls(records, view)]
    title = f"How long {records.profile.words.units} last (Kaplan-Meier)"
    return _figure(title, "survival", 450, above=above, below=[_note(id="explore-survival-note")])


def _worst(records: Records) -> Component:
    word = offered(records).tile
    note = f"Ranked by the evidence that each {word} fails more than expected, over all the dates in view."
    note = note if records.profile.knows_fleet else "Ranked by the failures within the dates in view."
    download = html.Div(id="explore-worst-download")
    return card("Where to look first", html.Div(id="explore-worst"), note=note, actions=download)


def _patterns(records: Records, without_neighbors: bool) -> list[Component]:
    zone = records.profile.words.zone
    gap = (
        "Among working units: the replacement rate with a failed neighbor, minus the rate without. "
        "It is an association, which shared age or heat can also produce."
    )
    thin = [_note(f"Ages with under {FEWEST_ROWS} observations are in the download only.")]
    intensity = f"Intensity is the geometric mean of M3 and M4, each relative to the first {zone}."
    return [
        html.Div(
            [html.H2(f"Patterns by {zone}"), _note(id="explore-patterns-note")], className="explore-section"
        ),
        html.Div(
            [
                _figure("Replacement and failure rates", "zone-rates", 320),
                _figure("Replacements by age", "replaced-by-age", below=thin),
                _figure("Failures by age", "failed-by-age", below=thin),
            ],
            className="explore-trio",
        ),
        html.Div(
            [
                _figure(
                    "Do replacements follow a neighbor's failure?",
                    "spillovers",
                    above=[_note(gap)],
                    below=[html.Div(id="explore-intensity"), _note(intensity)],
                ),
                _figure("Neighborhood sizes", "neighborhoods", 420, above=[_finding("neighborhoods")]),
            ],
            className="explore-pair",
            hidden=without_neighbors,
        ),
    ]


def _figure(
    title: Children, name: str, height: int = 290, above: Children = (), below: Children = ()
) -> Component:
    plot = graph(f"explore-{name}", height=height, displayModeBar=False)
    return card(title, *above, plot, *below, actions=figure_downloads(f"explore-{name}"))


def _finding(name: str) -> Component:
    return html.P(id=f"explore-{name}-finding", className="explore-finding")


def _note(text: str = "", **named: Children) -> Component:
    return html.P(text, className="note", **named)
