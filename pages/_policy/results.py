"""The answer to a scenario, and the evidence under it."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, callback, ctx, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from pages._policy import controls
from pages._ui.components import (
    Children,
    answer,
    card,
    caution,
    figure_card,
    figure_downloads,
    graph,
    grid,
    problem,
    stat,
    table,
)
from pages._ui.fields import field_id, gather, in_words
from pages._ui.frame import address
from pages._ui.reports import part_card
from pages._ui.shell import send_csv
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.figures import policy as figures
from spatialddc_core.figures.floor import floor_map
from spatialddc_core.figures.panels import Panels
from spatialddc_core.policy.planner import Plan
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.policy.sources import conduct_for, planner_for
from spatialddc_core.policy.track_record import backtests_of
from spatialddc_core.records.records import Records
from spatialddc_core.reports import policy_text, work_tables
from spatialddc_core.reports.formats import amount, counted
from spatialddc_core.reports.run_report import Chart
from spatialddc_core.store import datasets

_HEADLINE_OUTCOMES = {
    "replacements": "Replacements",
    "failures": "Failures",
    "visits": "Visits",
    "cost": "Cost",
}
_UPDATED = {
    "policy-answer": "children",
    "policy-answer-detail": "children",
    "policy-notes": "children",
    "policy-bands": "children",
    "policy-stats": "children",
    "policy-schedule": "figure",
    "policy-outcomes": "children",
    "policy-causes": "figure",
    "policy-chart": "figure",
}


def lead() -> list[Component]:
    return [
        answer(
            "What would another policy cost?",
            html.Span("Fitting the model and forecasting…", id="policy-answer"),
            html.Span(id="policy-answer-detail"),
        ),
        html.Div(id="policy-problem"),
    ]


def evidence(records: Records) -> Component:
    tall, period = Panels.height(len(records.zones)), records.profile.period_word
    batches = [{"value": str(index), "label": name} for index, name in enumerate(records.batches)]
    about: dict[str, Any] = {"aria-label": "Batch", "size": "xs", "w": 130, "allowDeselect": False}
    batch = dmc.Select(id="policy-batch", data=batches, value="0", disabled=len(batches) < 2, **about)
    download = dmc.Button("Download the work list", id="policy-download", size="xs", variant="default")
    parts = [
        html.P("Backtesting…", id="policy-trust", className="trust"),
        html.Div(id="policy-stats"),
        figure_card(
            "Replacement schedule", "policy-schedule", height=tall, note=html.Span(id="policy-bands")
        ),
        html.Div(id="policy-notes"),
        html.Div(id="policy-outcomes"),
        figure_card("Planned or after a failure", "policy-causes", height=100 + 48 * len(records.zones)),
        card(
            "The policy itself",
            graph("policy-chart", height=tall),
            note=f"The chance that a working unit is replaced next {period}, before any cap.",
            actions=[batch, *figure_downloads("policy-chart")],
        ),
        card(
            f"Work list for next {period}",
            graph("policy-floor", height=300),
            html.Div(id="policy-work", className="stack"),
            note="Where this scenario is most likely to call for a replacement, before any cap.",
            actions=[download, *figure_downloads("policy-floor")],
        ),
        html.Div(id="policy-backtest", className="stack"),
    ]
    return html.Div(parts, id="policy-evidence", className="stack")


def plan_of(shown: dict[str, Any]) -> Plan:
    """`shown` is the address of a scenario: its dataset under "data", then its flat settings."""
    scenario = Scenario.from_flat({name: value for name, value in shown.items() if name != "data"})
    return planner_for(datasets.load(shown["data"]), scenario).plan(scenario.levers, scenario.prices)


def answers(plan: Plan, batch: int) -> tuple[Any, ...]:
    """A value for each entry of `_UPDATED`."""
    document = plan.to_dict()
    return (
        policy_text.headline(document),
        f"{policy_text.lever_words(document['levers'], document['zones'])}. {policy_text.scope(document)}",
        caution(*document["notes"]),
        policy_text.bands_note(document),
        grid(*(_stat(document, name, label) for name, label in _HEADLINE_OUTCOMES.items()), narrowest=170),
        figures.schedule(document),
        part_card(policy_text.outcomes_table(document), document["dataset"]),
        figures.causes(document),
        figures.policy_chart(plan, batch),
    )


def _stat(plan: dict[str, Any], name: str, label: str) -> Component:
    if name == "cost" and (examples := policy_text.example_words(plan)):
        label += f" ({examples})"
    detail = f"Status quo: {amount(plan['status_quo'][name])}"
    if not plan["levers"]:
        detail = " to ".join(map(amount, plan["status_quo"]["interval"][name]))
    return stat(label, amount(plan["scenario"][name]), detail)


@callback(
    *(Output(name, prop) for name, prop in _UPDATED.items()),
    Output("policy-problem", "children"),
    Output("policy-evidence", "hidden"),
    Output(address("policy"), "data"),
    Output("policy-fit", "data"),
    Input(field_id(controls.FORM, ALL, ALL), "value"),
    Input("policy-batch", "value"),
    State("policy-dataset", "data"),
    State("policy-fit", "data"),
)
def update(
    _values: list[Any], batch: str, dataset: str, fit_before: dict[str, Any] | None
) -> tuple[Any, ...]:
    try:
        scenario = controls.scenario_of(gather(ctx.inputs_list[0]))
        shown = {"data": dataset, **scenario.flat()}
        found = answers(plan_of(shown), int(batch) if str(batch).isdecimal() else 0)
    except SpatialDDCError as error:
        rest = [no_update] * (len(_UPDATED) - 2)
        return (
            "There is no forecast for these settings.",
            "",
            *rest,
            problem(in_words(error, controls.LABELS)),
            True,
            None,
            no_update,
        )
    fit = {name: shown[name] for name in ("data", "model", "run", "as_of", "lifetime") if name in shown}
    return *found, None, False, shown, no_update if fit == fit_before else fit


@callback(
    Output("policy-floor", "figure"),
    Output("policy-work", "children"),
    Input(address("policy"), "data"),
)
def update_work_list(shown: dict[str, Any] | None) -> tuple[Any, ...]:
    if not shown:
        return no_update, no_update
    plan = plan_of(shown)
    records, work = plan.planner.records, plan.work
    tables = [
        html.Div([html.H3(part.title), table(part.cells, part.text_columns, f"{part.name}-table")])
        for part in (work_tables.top_groups(work, records), work_tables.top_units(work, records))
    ]
    return floor_map(records, work.by_location, title="Expected replacements"), tables


@callback(Input("policy-download", "n_clicks"), *controls.VALUES, prevent_initial_call=True)
def download_work_list(clicks: int | None, _values: Any, dataset: str) -> None:
    if clicks:
        plan = plan_of({"data": dataset, **controls.scenario_of(gather(ctx.states_list[0])).flat()})
        send_csv(plan.work_list(), plan.planner.records.name, "work list")


@callback(
    Output("policy-trust", "children"),
    Output("policy-backtest", "children"),
    Input("policy-fit", "data"),
)
def update_backtest(fit: dict[str, Any] | None) -> tuple[str, Children]:
    """It is also called as a page opens, so that Dash drops an answer still owed to the page before."""
    if not fit:
        raise PreventUpdate
    records = datasets.load(fit["data"])
    scenario = Scenario.from_flat({name: value for name, value in fit.items() if name != "data"})
    tested = backtests_of(records, conduct_for(records, scenario), scenario.outlook)
    result, sentence = tested["backtest"], policy_text.trust(tested, records.profile.period_word)
    if result.get("wape") is None:
        return sentence, None
    scope = "the whole fleet" if result["fleet"] else "the estimation sample"
    ahead = counted(result["horizon"], records.profile.period_word)
    note = f"Replacements in {scope}, {ahead} ahead, from the records before. Bars are 90% bands."
    chart = Chart(
        "policy-backtest-chart",
        "Would it have been right?",
        figures.backtest({**(result["fleet"] or result), "dataset": records.name}),
        note,
        Panels.height(len(records.zones)),
    )
    return sentence, [part_card(part, records.name) for part in (chart, policy_text.backtest_table(result))]
