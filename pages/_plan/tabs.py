"""The detail of a plan, one tab at a time."""

from collections.abc import Callable

import dash_mantine_components as dmc
import pandas as pd
from dash import html

from pages._ui.components import Children, card, figure_card, grid
from pages._ui.reports import part_card
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.optimum import OptimumResult
from spatialddc_core.documents.optimum import order_parts, schedule_chart, study_parts
from spatialddc_core.figures.floor import floor_map
from spatialddc_core.reports import optimum_tables as tables
from spatialddc_core.reports import optimum_text as text


def _order(plan: OptimumResult, records: Records) -> Children:
    order = plan.work_order
    buttons = [
        dmc.Button(
            f"Download the work order ({kind})",
            id={"type": "plan-download", "kind": kind},
            size="xs",
            variant="default",
        )
        for kind in ("CSV", "xlsx")
    ]
    shown = order.units or order.standing
    swaps = pd.Index(records.layout.names).isin([swap.location for swap in shown])
    title = f"Swaps next {plan.words.period}" if order.units else "Worth swapping if a crew is there"
    floor = floor_map(records, swaps, title="Swaps") if shown and records.profile.has_places else None
    return [
        html.P(text.order_sentence(plan), id="plan-order-sentence"),
        html.Div(buttons, className="row"),
        floor and figure_card(title, "plan-floor", floor, 420 if records.layout.geography else 240),
        grid(*(part_card(part, plan.dataset) for part in order_parts(plan))),
    ]


def _schedule(plan: OptimumResult, records: Records) -> Children:
    return part_card(schedule_chart(plan), plan.dataset)


def _rivals(plan: OptimumResult, records: Records) -> Children:
    rule = card(
        "The simplest rule",
        html.Ol([html.Li(one) for one in text.rule_sentences(plan)], id="plan-rule"),
        note=text.rule_verdict(plan),
    )
    return [
        grid(part_card(tables.rivals(plan), plan.dataset), rule),
        part_card(tables.ages(plan), plan.dataset),
    ]


def _coordination(plan: OptimumResult, records: Records) -> Children:
    return [html.P(text.coordination_sentence(plan)), part_card(tables.coordination(plan), plan.dataset)]


def _studies(plan: OptimumResult, records: Records) -> Children:
    sentences = " ".join(text.price_sentences(plan, plan.studies)) if plan.studies else ""
    return [
        html.P(sentences, id="plan-prices-sentence"),
        grid(*(part_card(part, plan.dataset) for part in study_parts(plan))),
    ]


def _notes(plan: OptimumResult, records: Records) -> Children:
    usual = "Each unit's chance of failing follows the forecast's curves, held at next year's level."
    return card("What the plan assumes", html.Ul([html.Li(note) for note in (usual, *plan.notes)]))


STUDIES = "prices"
TABS: dict[str, tuple[str, Callable[[OptimumResult, Records], Children]]] = {
    "order": ("Work order", _order),
    "schedule": ("Schedule", _schedule),
    "rivals": ("Other policies", _rivals),
    "coordination": ("Coordination", _coordination),
    STUDIES: ("Budgets and prices", _studies),
    "notes": ("Assumptions", _notes),
}
