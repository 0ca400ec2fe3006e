"""Save, reopen, compare and delete scenarios."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import ALL, Input, Output, State, callback, ctx, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from pages._policy import controls
from pages._policy.results import plan_of
from pages._ui.components import Children, PatternId, card, confirmed, pressed, table
from pages._ui.fields import gather
from pages._ui.frame import link
from pages._ui.reports import part_card
from pages._ui.shell import notify
from spatialddc_core.api import datasets, scenarios
from spatialddc_core.documents.parts import Chart
from spatialddc_core.figures import policy as figures
from spatialddc_core.reports import side_by_side
from spatialddc_core.reports.lever_text import lever_words


def _delete_id(scenario: Any) -> PatternId:
    return {"type": "scenario-delete", "scenario": scenario}


def saver() -> Component:
    named: dict[str, Any] = {"aria-label": "Scenario name"}
    name = dmc.TextInput(
        id="policy-name", placeholder="Scenario name", size="xs", flex=1, debounce=True, **named
    )
    return html.Div(
        [name, dmc.Button("Save", id="policy-save", size="xs", variant="default")], className="row"
    )


def shelf(dataset: str) -> list[Component]:
    chooser = dmc.CheckboxGroup(_listing(dataset), id="scenarios-chosen", value=[])
    return [
        card("Saved scenarios", chooser, note="Tick some to see them side by side."),
        html.Div(id="scenarios-compared", className="stack"),
    ]


def _listing(dataset: str) -> Component:
    others = {found.id for found in datasets.listing()} - {dataset}
    rows = list[tuple[Any, ...]]()
    for saved in scenarios.saved():
        delete = confirmed("Delete", "Delete this scenario for good", _delete_id(saved.id))
        if (file := saved.file) is None:
            rows.append(("", saved.name, saved.problem, "", "", delete))
        elif file.dataset not in others:
            plan = file.plan
            name = dcc.Link(saved.name, href=link("/policy", dataset, **file.settings))
            rows.append(
                (
                    dmc.Checkbox(value=saved.id, size="xs", **{"aria-label": f"Compare {saved.name}"}),
                    name if file.dataset == dataset else f"{saved.name} ({plan.dataset}, since deleted)",
                    lever_words(plan.levers, plan.zones),
                    len(plan.dates),
                    f"{plan.change.cost:+z,.0f}",
                    delete,
                )
            )
    if not rows:
        return html.P("None yet. Name the scenario in the panel of levers, and save it.")
    cells = pd.DataFrame(
        rows, columns=["Compare", "Scenario", "Levers", "Periods", "Cost against the status quo", ""]
    )
    return table(cells, (0, 1, 2), "scenarios-table")


@callback(
    Output("scenarios-chosen", "children", allow_duplicate=True),
    Output("policy-name", "value"),
    Input("policy-save", "n_clicks"),
    Input("policy-name", "n_submit"),
    *controls.VALUES,
    State("policy-name", "value"),
    prevent_initial_call=True,
)
def save(
    clicks: int | None, enters: int | None, _values: Any, dataset: str, name: str | None
) -> tuple[Any, ...]:
    """It reads the form, since the answer on show may be a moment behind it."""
    if not (clicks or enters):
        raise PreventUpdate
    records = datasets.load_dataset(dataset)
    scenario = controls.scenario_of(gather(ctx.states_list[0]))
    name = name or lever_words(scenario.levers, records.zones)[:120]
    scenarios.keep(dataset, name, scenario, plan_of(records, scenario))
    notify(f"Saved {name}. It is listed at the foot of this page.")
    return _listing(dataset), ""


@callback(
    Output("scenarios-chosen", "children"),
    Output("scenarios-chosen", "value"),
    Input(_delete_id(ALL), "n_clicks"),
    State("policy-dataset", "data"),
    State("scenarios-chosen", "value"),
    prevent_initial_call=True,
)
def delete(_clicks: Any, dataset: str, chosen: list[str]) -> tuple[Any, ...]:
    gone = pressed()["scenario"]
    scenarios.delete(gone)
    return _listing(dataset), [one for one in chosen if one != gone]


@callback(
    Output("scenarios-compared", "children"), Input("scenarios-chosen", "value"), prevent_initial_call=True
)
def compare(chosen: list[str]) -> Children:
    if not chosen:
        return None
    saved = scenarios.saved(chosen[: side_by_side.MOST])
    cells = side_by_side.compare_scenarios(saved)
    plans = dict(
        zip(
            side_by_side.distinct(one.name for one in saved),
            (one.opened().plan for one in saved),
            strict=True,
        )
    )
    chart = Chart("scenarios-schedule", "Their schedules", figures.side_by_side(plans))
    return [part_card(part, saved[0].opened().plan.dataset) for part in (cells, chart)]
