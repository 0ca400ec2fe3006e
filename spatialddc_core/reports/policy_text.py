"""A plan and a backtest in plain words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spatialddc_core.forecasting.baselines import strongest
from spatialddc_core.forecasting.results import TrackRecord
from spatialddc_core.policy.outcomes import LABELS, leaves_more_failed
from spatialddc_core.policy.settings import Levers, Prices
from spatialddc_core.reports.forecast_text import against, track_sentence
from spatialddc_core.reports.formats import Table, amount, counted, number, span

Document = Mapping[str, Any]

_BANDS = {
    "choice model": "Bands hold 90% of simulated futures, with parameter uncertainty. Failures are simulated "
    "independently given the state, so the bands understate common shocks.",
    "failure model": "Bands hold 90% of simulated futures. They allow for doubt about the models and for swings in "
    "the failure rate, but not for campaigns.",
}
_BEHAVIORS = {
    "observed rates": "Working units are replaced at the observed rates",
    "replace at failure": "Units are replaced at failure, as in the records",
    "repair at failure": "Units are repaired at failure, as in the records",
}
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
    fleet = (
        f"{plan['dataset']}: all {plan['units']:,} {plan['words']['units']} in place on {plan['dates'][0]}"
    )
    if _failure_rates(plan) == "choice model":
        how = f"{fleet}, forecast by the {plan['model']} model at its own failure rates."
    else:
        chosen = _BEHAVIORS.get(plan["behavior"], f"The {plan['model']} model decides what is replaced")
        failing = ", and failures follow the forecast" if plan["status_quo"]["failures"] else ""
        how = f"{fleet}. {chosen}{failing}."
    return how + (f" Replacement stock: {plan['stock']}." if plan["stock"] else "")


def bands_note(plan: Document) -> str:
    return _BANDS[_failure_rates(plan)]


def _failure_rates(plan: Document) -> str:
    """Plans saved without the key were all made at the choice model's own rates."""
    return plan.get("failure_rates", "choice model")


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
    tested = [trust(plan, plan["words"]["period"])] if "backtest" in plan else []
    return "\n\n".join(
        [
            opening,
            *tested,
            str(outcomes_table(plan)),
            *(f"Note: {n}" for n in (*plan["notes"], bands_note(plan))),
        ]
    )


def trust(tested: Document, period: str) -> str:
    """How far the forecasts of failures and of replacements have been off. `tested` holds both backtests."""
    failures, replacements = tested.get("failure_backtest"), backtest_sentence(tested["backtest"], period)
    return (
        f"{track_sentence(TrackRecord.model_validate(failures), period)} {replacements}"
        if failures
        else replacements
    )


def backtest_sentence(backtest: Document, period: str = "period") -> str:
    if "problem" in backtest:
        return f"The forecast of replacements could not be backtested, so its error is unknown. {backtest['problem']}"
    if backtest["wape"] is None:
        return "Nothing was replaced in the backtest's periods, so replacements have no error to show."
    fleet, ahead = backtest["fleet"], f"In backtests {counted(backtest['horizon'], period)} ahead"
    on_sample = f"{backtest['wape']:.0%} on the estimation sample"
    if fleet is None or fleet["wape"] is None:
        return f"{ahead}, replacements were off by {on_sample}. They could not be tested on the whole fleet."
    errors = fleet.get("baselines", {"repeat": fleet["naive_wape"]})
    return (
        f"{ahead}, the whole fleet's replacements were off by {fleet['wape']:.0%}, "
        f"{against(fleet['wape'], errors, strongest(errors))}."
    ) + (f" They were off by {on_sample}." if _on_sample(backtest) else "")


def backtest_errors(backtest: Document) -> dict[str, str]:
    """The error on each scope as a table's cell, with a dash where it is unknown."""
    scopes = {"estimation sample": _on_sample(backtest), "whole fleet": backtest.get("fleet") or {}}
    return {f"Backtest error, {scope}": number(found.get("wape"), ".0%") for scope, found in scopes.items()}


def _best_rule(scores: Document) -> float | None:
    return scores["baselines"][scores["best_baseline"]] if "baselines" in scores else None


def _on_sample(backtest: Document) -> Document:
    return backtest if backtest.get("on_sample", True) else {}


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
            "Best simple rule": number(_best_rule(part), ".0%"),
        }
        for scope, scores in (("Estimation sample", _on_sample(backtest)), ("Whole fleet", backtest["fleet"]))
        if scores
        for part in (*(scores["zones"] if len(scores["zones"]) > 1 else ()), scores)
    ]
    note = (
        "Absolute errors as a share of actual replacements (WAPE). The sample rules choose locations with "
        "hindsight; the whole-fleet test knows only the records up to each cut, and counts every part used."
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
