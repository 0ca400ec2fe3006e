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
from pages._ui.errands import errand
from pages._ui.fields import field_id, gather, in_words
from pages._ui.frame import address
from pages._ui.reports import part_card
from pages._ui.shell import send_csv
from spatialddc_core.api import datasets, plans
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.plans import Plan, PlanResult, Scenario
from spatialddc_core.documents.plans import backtest_parts
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.figures import policy as figures
from spatialddc_core.figures.floor import floor_map
from spatialddc_core.figures.subplots import Subplots
from spatialddc_core.reports import policy_text, work_tables
from spatialddc_core.reports.backtest_text import trust
from spatialddc_core.reports.formats import amount
from spatialddc_core.settings import Given

_UPDATED = {
    "policy-answer": "children",
    "policy-answer-detail": "children",
    "policy-notes": "children",
    "policy-bands": "children",
    "policy-stats": "children",
    "policy-schedule": "figure",
    "policy-outcomes": "children",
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
    tall = Subplots.height(len(records.zones))
    period = records.profile.period_word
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


def scenario_at(shown: Given) -> tuple[Records, Scenario]:
    """`shown` is the address of a scenario: its dataset under "data", then its flat settings."""
    flat = {name: value for name, value in shown.items() if name != "data"}
    return datasets.load_dataset(str(shown["data"])), Scenario.from_flat(flat)


def plan_of(records: Records, scenario: Scenario) -> Plan:
    return plans.plan(records, preset=None, **scenario.flat())


def answers(result: PlanResult) -> tuple[Any, ...]:
    """A value for each entry of `_UPDATED`."""
    return (
        policy_text.headline(result),
        policy_text.detail(result),
        caution(*result.notes),
        policy_text.bands_note(result),
        grid(*_stats(result), narrowest=170),
        figures.schedule(result),
        part_card(policy_text.outcomes_table(result), result.dataset),
    )


def _stats(plan: PlanResult) -> list[Component]:
    before, after = plan.status_quo, plan.scenario
    examples = policy_text.example_words(plan.prices)
    shown = {
        "Replacements": (after.replacements, before.replacements, before.interval.replacements),
        "Failures": (after.failures, before.failures, before.interval.failures),
        "Visits": (after.visits, before.visits, before.interval.visits),
        f"Cost ({examples})" if examples else "Cost": (after.cost, before.cost, before.interval.cost),
    }
    moved = plan.levers.changes()
    return [
        stat(
            label, amount(value), f"Status quo: {amount(usual)}" if moved else " to ".join(map(amount, band))
        )
        for label, (value, usual, band) in shown.items()
    ]


@callback(
    *(Output(name, prop) for name, prop in _UPDATED.items()),
    Output("policy-problem", "children"),
    Output("policy-evidence", "hidden"),
    Output(address("policy"), "data"),
    Output("policy-fit", "data"),
    Input(field_id(controls.FORM, ALL, ALL), "value"),
    State("policy-dataset", "data"),
    State("policy-fit", "data"),
)
@errand
def update(_values: list[Any], dataset: str, fit_before: Given | None) -> tuple[Any, ...]:
    try:
        scenario = controls.scenario_of(gather(ctx.inputs_list[0]))
        shown = {"data": dataset, **scenario.flat()}
        found = answers(plan_of(datasets.load_dataset(dataset), scenario).result)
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
    Output("policy-causes", "figure"),
    Output("policy-chart", "figure"),
    Input(address("policy"), "data"),
    Input("policy-batch", "value"),
)
@errand
def update_charts(shown: Given | None, batch: str) -> tuple[Any, ...]:
    """These are below the first screen, so the answer to a slider does not wait for them."""
    if not shown:
        return no_update, no_update
    plan = plan_of(*scenario_at(shown))
    return figures.causes(plan.result), figures.policy_chart(
        plan, int(batch) if str(batch).isdecimal() else 0
    )


@callback(
    Output("policy-floor", "figure"),
    Output("policy-work", "children"),
    Input(address("policy"), "data"),
)
@errand
def update_work_list(shown: Given | None) -> tuple[Any, ...]:
    if not shown:
        return no_update, no_update
    plan = plan_of(*scenario_at(shown))
    records = plan.planner.records
    work = plan.work
    tables = [
        html.Div([html.H3(part.title), table(part.cells, part.text_columns, f"{part.name}-table")])
        for part in (work_tables.top_groups(work, records), work_tables.top_units(work, records))
    ]
    return floor_map(records, work.by_location, title="Expected replacements"), tables


@callback(Input("policy-download", "n_clicks"), *controls.VALUES, prevent_initial_call=True)
@errand
def download_work_list(clicks: int | None, _values: Any, dataset: str) -> None:
    if clicks:
        plan = plan_of(datasets.load_dataset(dataset), controls.scenario_of(gather(ctx.states_list[0])))
        send_csv(plan.work_list(), plan.planner.records.name, "work list")


@callback(
    Output("policy-trust", "children"),
    Output("policy-backtest", "children"),
    Input("policy-fit", "data"),
)
@errand
def update_backtest(fit: Given | None) -> tuple[str, Children]:
    """It is also called as a page opens, so that Dash drops an answer still owed to the page before."""
    if not fit:
        raise PreventUpdate
    records, scenario = scenario_at(fit)
    period = records.profile.period_word
    tested = plans.backtests(records, scenario)
    cards = [part_card(part, records.name) for part in backtest_parts(tested.backtest, period)]
    return trust(tested.backtest, tested.failure_backtest, period), cards
