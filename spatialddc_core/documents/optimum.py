"""The report of the cheapest plan, and its work order as a file."""

from collections.abc import Iterator

from spatialddc_core.documents.parts import Chart, Part, Report
from spatialddc_core.figures import optimum as figures
from spatialddc_core.policy.optimum.results import OptimumResult
from spatialddc_core.reports import optimum_tables as tables
from spatialddc_core.reports import optimum_text as text
from spatialddc_core.reports.export import to_csv, to_xlsx

QUESTION = "What should we replace, when, and together with what?"


def optimum_report(plan: OptimumResult) -> Report:
    reading = [
        f"{text.bound_sentence(plan)} {text.doubt_sentence(plan)}",
        text.order_sentence(plan),
        text.peak_sentence(plan),
        text.coordination_sentence(plan),
        f"For the crew: {' '.join(text.rule_sentences(plan))} {text.rule_verdict(plan)}",
        *(text.price_sentences(plan, plan.studies) if plan.studies else ()),
    ]
    parts = [
        tables.rivals(plan),
        *order_parts(plan),
        schedule_chart(plan),
        tables.coordination(plan),
        tables.ages(plan),
        *study_parts(plan),
    ]
    return Report(
        question=QUESTION,
        headline=text.headline(plan),
        detail=text.scope(plan),
        reading=reading,
        notes=plan.notes,
        rows=[[part] for part in parts],
        numbers=tables.swaps_frame(plan.work_order.units),
        dataset=plan.dataset,
    )


def order_parts(plan: OptimumResult) -> list[Part]:
    return [table for table in (tables.visits(plan), tables.standing(plan)) if len(table.cells)]


def schedule_chart(plan: OptimumResult) -> Chart:
    return Chart(
        "plan-schedule",
        "The schedule",
        figures.schedule(plan),
        "Means across the doubt about the failure model.",
    )


def study_parts(plan: OptimumResult) -> Iterator[Part]:
    if plan.studies:
        if len(plan.studies.budgets) > 1:
            note = "Failures are fixed whatever the budget, so the smallest ones are overrun."
            yield Chart("plan-budgets", "Cost against budget", figures.budgets(plan, plan.studies), note)
        yield tables.prices(plan, plan.studies)


def work_order_file(plan: OptimumResult, as_workbook: bool) -> bytes:
    """The CSV has a row for each unit to swap. The workbook also has the visits and the standing list."""
    order = plan.work_order
    units = tables.swaps_frame(order.units)
    if not as_workbook:
        return to_csv(units, plan.dataset).encode()
    sheets = {
        "Work order": units,
        "Visits": tables.visits_frame(order.units),
        "If a crew is there": tables.swaps_frame(order.standing),
    }
    return to_xlsx(sheets, plan.dataset)
