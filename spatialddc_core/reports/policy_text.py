"""A plan and a backtest in plain words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spatialddc_core.policy.outcomes import LABELS, leaves_more_failed
from spatialddc_core.policy.settings import Levers, Prices
from spatialddc_core.reports.formats import Table, amount, counted, number, span

Document = Mapping[str, Any]

BANDS_NOTE = (
    "Bands hold 90% of simulated futures, with parameter uncertainty. Failures are simulated independently "
    "given the state, so the bands understate common shocks."
)
_MULTIPLIERS = {
    "coordination": "coordination",
    "sequential": "sequential coordination",
    "batching": "failure batching",
    "replacement_cost": "felt replacement cost",
    "failure_penalty": "failure penalty",
    "hazard": "failure rate",
}
_PRICES = {
    "part_price": "a part",
    "failure_price": "a failure",
    "downtime_price": "a period left failed",
    "visit_price": "a visit",
}


def lever_words(changes: Document, zones: Sequence[str]) -> str:
    """Such as "Age limit of 4 years in Hot; closing on 2030-01-01"."""
    levers, where = Levers(**changes), dict[str, list[str]]()
    for index, zone in enumerate(zones):
        for phrase in _zone_phrases(levers, index, len(zones)):
            where.setdefault(phrase, []).append(zone)
    parts = [
        text if len(named) == len(zones) else f"{text} in {' and '.join(named)}"
        for text, named in where.items()
    ]
    if levers.cap is not None:
        parts.append(
            f"at most {', '.join(map(str, levers.cap))} a period{' by zone' * (len(levers.cap) > 1)}"
        )
    if levers.beta is not None:
        parts.append(f"discount factor {levers.beta:g}")
    if levers.decommission:
        parts.append(f"closing on {levers.decommission}")
    text = "; ".join(parts) or "status quo"
    return text[0].upper() + text[1:]


def _zone_phrases(levers: Levers, zone: int, zones: int) -> Iterator[str]:
    def value(name: str) -> Any:
        return levers.by_zone(name, zones)[zone]

    yield from (f"{words} ×{value(name):g}" for name, words in _MULTIPLIERS.items() if value(name) != 1)
    if value("replace_failed"):
        yield "replace failed units at once"
    if not value("discretionary"):
        yield "no discretionary replacements"
    if value("age_limit"):
        yield f"{value('age_limit'):g}-year age limit"
    if value("warning_neighbors"):
        yield f"early warning at {counted(value('warning_neighbors'), 'failure')} from age {value('warning_age'):g}"
    if value("window") > 1:
        yield f"a window every {value('window')} periods"


def example_words(plan: Document) -> str:
    """A label for prices that the user has not all replaced, or nothing."""
    usual = Prices().to_dict()
    untouched = [plan["prices"][name] == usual[name] for name in _PRICES]
    return "example prices" if all(untouched) else "partly example prices" if any(untouched) else ""


def price_words(plan: Document) -> str:
    prices = ", ".join(f"{plan['prices'][name]:,.10g} {what}" for name, what in _PRICES.items())
    return f"Prices: {prices}; {100 * plan['prices']['interest_rate']:g}% interest a year."


def headline(plan: Document, subject: str = "this scenario") -> str:
    words, now, change = plan["words"], plan["status_quo"], plan["change"]
    opening = f"Over {counted(len(plan['dates']), words['period'])}"
    prices = f" at {examples}" if (examples := example_words(plan)) else ""
    if not plan["levers"]:
        band = " to ".join(map(amount, now["interval"]["replacements"]))
        return (
            f"{opening}, today's practice means about {amount(now['replacements'])} replacements (90% band "
            f"{band}) and costs {amount(now['cost'])}{prices}."
        )
    low, high = change["interval"]["cost"]
    if low == high == change["cost"] == 0:
        return f"{opening}, {subject} costs the same as the status quo."
    if low < 0 < high:
        band = f"from saving {amount(-low)} to costing {amount(high)} more"
    else:
        band = " to ".join(map(amount, sorted([abs(low), abs(high)])))
    verb = (
        f"saves {amount(-change['cost'])}" if change["cost"] < 0 else f"costs {amount(change['cost'])} more"
    )
    failures = f"{amount(abs(change['failures']))} {'fewer' if change['failures'] < 0 else 'more'} failures"
    sentence = f"{opening}, {subject} {verb}{prices} (90% band {band}), with {failures}."
    if change["cost"] < 0 and leaves_more_failed(change["left_failed"], now["failures"]):
        return f"{sentence} That counts on leaving failed {words['units']} in place: see the warning."
    return sentence


def scope(plan: Document) -> str:
    return (
        f"{plan['dataset']}: all {plan['units']:,} {plan['words']['units']} in place on {plan['dates'][0]}, "
        f"forecast by the {plan['model']} model."
    ) + (f" Replacement stock: {plan['stock']}." if plan["stock"] else "")


def outcomes_table(plan: Document) -> Table:
    rows = [
        (
            label,
            *(number(plan[side][name], ",.0f") for side in ("status_quo", "scenario", "change")),
            span(plan["change"]["interval"][name], ",.0f"),
        )
        for name, label in LABELS.items()
    ]
    cells = pd.DataFrame(
        rows, columns=["Total", "Status quo", "Scenario", "Change", "90% band of the change"]
    )
    return Table(
        "outcomes",
        "Beside the status quo",
        cells,
        f"{price_words(plan)} Units left at the end are given no value.",
    )


def as_text(plan: Document) -> str:
    opening = "\n".join([headline(plan), f"{lever_words(plan['levers'], plan['zones'])}. {scope(plan)}"])
    tested = [backtest_sentence(plan["backtest"])] if "backtest" in plan else []
    return "\n\n".join(
        [opening, *tested, str(outcomes_table(plan)), *(f"Note: {n}" for n in (*plan["notes"], BANDS_NOTE))]
    )


def backtest_sentence(backtest: Document) -> str:
    if "problem" in backtest:
        return f"This forecast could not be backtested, so its error is unknown. {backtest['problem']}"
    if backtest["wape"] is None:
        return "Nothing was replaced in the backtest's periods, so it has no error to show."
    fleet, others = backtest["fleet"], [f"repeating the periods before: {backtest['naive_wape']:.0%}"]
    if backtest["model"] != "paper":
        others.append(f"the paper model: {number(backtest['paper_wape'], '.0%')}")
    on_sample = (
        f"In backtests {counted(backtest['horizon'], 'period')} ahead, the {backtest['model']} model was off by "
        f"{backtest['wape']:.0%} on the estimation sample ({'; '.join(others)})."
    )
    if fleet is None or fleet["wape"] is None:
        return f"{on_sample} It could not be tested on the whole fleet."
    return (
        f"{on_sample} On the whole fleet, knowing only the records of the day, it was off by {fleet['wape']:.0%} "
        f"(repeating: {fleet['naive_wape']:.0%}), and its 90% bands held {fleet['coverage']:.0%} of the outcomes."
    )


def backtest_errors(backtest: Document) -> dict[str, str]:
    """The error on each scope as a table's cell, with a dash where it is unknown."""
    scopes = {"estimation sample": backtest, "whole fleet": backtest.get("fleet") or {}}
    return {f"Backtest error, {scope}": number(found.get("wape"), ".0%") for scope, found in scopes.items()}


def backtest_table(backtest: Document) -> Table:
    columns = {
        "wape": "This model",
        "paper_wape": "Paper model",
        "naive_wape": "Repeat",
        "coverage": "In band",
    }
    rows = [
        {
            "Tested on": scope,
            "Zone": part.get("zone", "All zones"),
            **{title: number(part[key], ".0%") for key, title in columns.items()},
        }
        for scope, scores in (("Estimation sample", backtest), ("Whole fleet", backtest["fleet"]))
        if scores
        for part in (*scores["zones"], scores)
    ]
    note = (
        "Absolute errors as a share of actual replacements (WAPE). The sample rules choose locations with "
        "hindsight; the whole-fleet test rebuilds the sample from the records up to each cut."
    )
    return Table(
        "backtest",
        "Backtest error",
        pd.DataFrame(rows),
        " ".join([note, *backtest["skipped"].values()]),
        (0, 1),
    )


def backtest_rows(backtest: Document) -> Table:
    rows = [
        (
            *(row["from"], row["zone"], number(row["actual"], ",.0f"), number(row["forecast"], ",.0f")),
            *(
                span([row["low"], row["high"]], ",.0f"),
                number(row["paper"], ",.0f"),
                number(row["naive"], ",.0f"),
            ),
        )
        for row in backtest["rows"]
    ]
    cells = pd.DataFrame(
        rows, columns=["From", "Zone", "Actual", "Forecast", "90% band", "Paper model", "Repeat"]
    )
    return Table("backtest-rows", f"Replacements in {backtest['dataset']}", cells, text_columns=(0, 1))
