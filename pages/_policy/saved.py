"""Save, reopen, compare and delete scenarios."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import ALL, Input, Output, State, callback, dcc, html
from dash.development.base_component import Component

from pages._policy.results import plan_of
from pages._ui.components import Children, card, confirmed, pressed, table
from pages._ui.frame import address, link
from pages._ui.reports import part_card
from pages._ui.shell import notify
from spatialddc_core.errors import InputError
from spatialddc_core.figures import policy as figures
from spatialddc_core.reports import policy_text, side_by_side
from spatialddc_core.reports.run_report import Chart
from spatialddc_core.store import datasets, scenarios


def _action(action: Any, scenario: Any) -> dict[str, Any]:
    return {"type": "scenario-action", "action": action, "scenario": scenario}


def saver() -> Component:
    named: dict[str, Any] = {"aria-label": "Scenario name"}
    name = dmc.TextInput(id="policy-name", placeholder="Scenario name", size="xs", flex=1, **named)
    return html.Div(
        [name, dmc.Button("Save", id=_action("save", ""), size="xs", variant="default")], className="row"
    )


def shelf(dataset: str) -> list[Component]:
    chooser = dmc.CheckboxGroup(_listing(dataset), id="scenarios-chosen", value=[])
    return [
        card("Saved scenarios", chooser, note="Tick some to see them side by side."),
        html.Div(id="scenarios-compared", className="stack"),
    ]


def _listing(dataset: str) -> Component:
    others, rows = {found.id for found in datasets.listing()} - {dataset}, list[tuple[Any, ...]]()
    for saved in scenarios.listing():
        delete = confirmed("Delete", "Delete this scenario for good", _action("delete", saved.id))
        if saved.problem:
            rows.append(("", saved.name, saved.problem, "", delete))
        elif saved.dataset not in others:
            name, plan = dcc.Link(saved.name, href=link("/policy", dataset, **saved.settings)), saved.plan
            rows.append(
                (
                    dmc.Checkbox(value=saved.id, size="xs", **{"aria-label": f"Compare {saved.name}"}),
                    name if saved.dataset == dataset else f"{saved.name} ({plan['dataset']}, since deleted)",
                    policy_text.lever_words(plan["levers"], plan["zones"]),
                    f"{plan['change']['cost']:+z,.0f}",
                    delete,
                )
            )
    if not rows:
        return html.P("None yet. Name the scenario in the panel of levers, and save it.")
    cells = pd.DataFrame(rows, columns=["Compare", "Scenario", "Levers", "Cost against the status quo", ""])
    return table(cells, (0, 1, 2), "scenarios-table")


@callback(
    Output("scenarios-chosen", "children"),
    Output("scenarios-chosen", "value"),
    Input(_action(ALL, ALL), "n_clicks"),
    State("policy-name", "value"),
    State(address("policy"), "data"),
    State("policy-dataset", "data"),
    State("scenarios-chosen", "value"),
    prevent_initial_call=True,
)
def act(
    _clicks: Any, name: str | None, shown: dict[str, Any] | None, dataset: str, chosen: list[str]
) -> tuple[Any, ...]:
    button = pressed()
    if button["action"] == "delete":
        scenarios.delete(button["scenario"])
    elif not shown:
        raise InputError("There is no forecast to save yet.")
    else:
        plan, settings = (
            plan_of(shown).to_dict(),
            {key: value for key, value in shown.items() if key != "data"},
        )
        name = name or policy_text.lever_words(plan["levers"], plan["zones"])[:120]
        scenarios.save(name, dataset, settings, plan)
        notify(f"Saved {name}. It is listed at the foot of this page.")
    return _listing(dataset), [one for one in chosen if one != button["scenario"]]


@callback(
    Output("scenarios-compared", "children"), Input("scenarios-chosen", "value"), prevent_initial_call=True
)
def compare(chosen: list[str]) -> Children:
    if not chosen:
        return None
    saved = [scenarios.load(one) for one in chosen[: side_by_side.MOST]]
    cells = side_by_side.compare_scenarios(saved)
    plans = dict(
        zip(side_by_side.distinct(one.name for one in saved), (one.plan for one in saved), strict=True)
    )
    chart = Chart("scenarios-schedule", "Their schedules", figures.side_by_side(plans))
    return [part_card(part, saved[0].plan["dataset"]) for part in (cells, chart)]
