"""What there is to show about a result, in order. The page and every export draw on this one description."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures import estimates, policy, robustness
from spatialddc_core.figures.panels import Panels
from spatialddc_core.reports import estimates_text, policy_text, robustness_text, search_text
from spatialddc_core.reports.estimates_tables import Document, settings_table, tables
from spatialddc_core.reports.formats import Table


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    title: str
    figure: go.Figure
    note: str = ""
    height: int = 320


@dataclass(frozen=True, eq=False)
class Report:
    """`rows` holds parts that may stand side by side. `numbers` is the main table, unrounded."""

    question: str
    headline: str
    detail: str
    reading: list[str]
    notes: list[str]
    rows: list[list[Table | Chart]]
    numbers: pd.DataFrame
    dataset: str
    credit: str = ""

    @property
    def tables(self) -> list[Table]:
        return [part for row in self.rows for part in row if isinstance(part, Table)]

    def __str__(self) -> str:
        opening = "\n".join([self.headline, *self.reading, self.detail])
        return "\n\n".join([opening, *map(str, self.tables), *(f"Note: {note}" for note in self.notes)])


def report(result: Document) -> Report:
    """For the result of an estimation, the coordination checks, a placebo or a search."""
    makers: dict[str, Callable[[Document], Report]] = {
        "table": _estimate,
        "checks": _checks,
        "tried": _search,
    }
    made = next((make for key, make in makers.items() if key in result), _placebo)(result)
    return replace(made, rows=[*made.rows, [settings_table(result)]]) if "settings" in result else made


def _estimate(result: Document) -> Report:
    dataset = result["sample"]["dataset"]
    charts = [
        Chart(
            "coefficients",
            "Estimates with 95% intervals",
            estimates.coefficients(result),
            "",
            90 + 28 * len(result["table"]),
        ),
        Chart(
            "through-time",
            "Replacements through time",
            estimates.through_time(result),
            "Bands hold 90% of simulated panels. The model has no shocks common to a period.",
        ),
        Chart(
            "m2",
            "M2: do neighbors follow or lead?",
            estimates.m2_by_period(result),
            "Correlation with neighbors' next replacements, minus that with their last. It cancels when pooled.",
        ),
    ]
    if result.get("trace"):
        charts.append(
            Chart("search-path", "How the search went", estimates.search_path(result["trace"], dataset))
        )
    parts: dict[str, Table | Chart] = {**tables(result), **{chart.name: chart for chart in charts}}
    order = (
        "parameters",
        "coefficients effects",
        "fit tests",
        "moments",
        "through-time m2",
        "moments-by-zone sample",
    )
    rows = [
        [parts[name] for name in row.split() if name in parts] for row in (*order, "published", "search-path")
    ]
    return Report(
        "How do replacements spread between neighbors?",
        estimates_text.headline(result),
        estimates_text.provenance(result),
        estimates_text.reading(result),
        result["notes"],
        [row for row in rows if row],
        pd.DataFrame(result["table"]),
        dataset,
        result["credit"],
    )


def _checks(result: Document) -> Report:
    note = (
        "Bars are 95% intervals. The placebo's is the middle 95% of shuffles, and that of the starting points "
        "is the range of the maxima reached."
    )
    forest = Chart(
        "forest",
        "The two effects under every check",
        robustness.forest(result),
        note,
        240 + 20 * len(result["checks"]),
    )
    profile = Chart(
        "discount-profile", "Fit by discount factor", robustness.discount_profile(result), height=240
    )
    return Report(
        "Is the coordination real?",
        robustness_text.headline(result),
        "{dataset}, {observations:,} rows from {starts} to {ends}.".format(**result["sample"]),
        robustness_text.reading(result),
        [],
        [[forest], [robustness_text.checks_table(result)], [profile]],
        robustness_text.checks_frame(result),
        result["sample"]["dataset"],
        result["credit"],
    )


def _placebo(result: Document) -> Report:
    numbers = pd.DataFrame({key: result[key] for key in ("params", "mean", "sd", "p_value")}).reset_index(
        names="name"
    )
    question, headline = "Do made-up neighbors show the same?", robustness_text.placebo_headline(result)
    return Report(
        question, headline, "", [], [], [[robustness_text.placebo_table(result)]], numbers, result["dataset"]
    )


def _search(result: Document) -> Report:
    plan, frontier = result["plan"], search_text.frontier_table(result)
    unsettled = [] if result["settled"] else ["The search was still improving when it stopped."]
    schedule = Chart(
        "schedule",
        "Replacement schedule",
        policy.schedule(plan),
        policy_text.bands_note(plan),
        Panels.height(len(plan["zones"])),
    )
    return Report(
        "Which policy is cheapest at these prices?",
        search_text.headline(result),
        policy_text.scope(plan),
        list(search_text.reading(result)),
        [*plan["notes"], *unsettled],
        [
            [
                policy_text.outcomes_table(plan),
                Chart("trade-off", "Cost against failures", policy.trade_off(result)),
            ],
            [frontier],
            [schedule],
        ],
        policy.schedule_frame(plan),
        plan["dataset"],
    )
