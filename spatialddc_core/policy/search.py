"""Find the cheapest policy among the rule levers, at the operator's prices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spatialddc_core import limits
from spatialddc_core.policy.conduct import age_range
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.planner import Planner, SimulatedPlan
from spatialddc_core.policy.results import Held, SearchResult, Tried
from spatialddc_core.policy.settings import Prices
from spatialddc_core.progress import Runner
from spatialddc_core.settings import Given

# Each rule is a list of alternatives, and each alternative sets some levers.
Alternatives = Mapping[str, Sequence[Given]]

_ROUNDS = 4
_MOST_AGES = 6
# A change must save this share of the cost. Less is simulation noise, and clutters the policy.
_WORTH_A_RULE = 0.001


def usual_rules(planner: Planner) -> Alternatives:
    step, steps = age_range(planner.records, planner.conduct)
    ages = (np.unique(np.linspace(1, steps, _MOST_AGES).round()) * step).tolist()
    warnings = [{"warning_neighbors": count, "warning_age": age} for count in (1, 2, 4) for age in ages[::2]]
    return {
        "who decides": [
            {"replace_failed": at_once, "discretionary": free}
            for at_once in (False, True)
            for free in (True, False)
        ],
        "age limit": [{"age_limit": age} for age in (0.0, *ages)],
        "early warning": [{"warning_neighbors": 0, "warning_age": 0.0}, *warnings],
        **({"crew": [{"crew_age": age} for age in (0.0, *ages)]} if planner.hindsight else {}),
        "window": [{"window": periods} for periods in (1, 2, 4)],
    }


def find_cheapest(
    planner: Planner, start: Levers, prices: Prices, runner: Runner, rules: Alternatives | None = None
) -> SearchResult:
    """Improve one rule at a time, everywhere and then zone by zone, until no change is cheaper.

    The fleet left at the end counts in that cost, so the horizon does not decide it.

    The winner was partly picked for its luck, so `plan` measures it again on fresh random numbers. Levers
    outside the rules stay as in `start`; `held` has them, and the `change` that the rules add to theirs.
    """
    zones = len(planner.records.zones)
    tried = dict[Levers, list[float]]()
    rules = rules or usual_rules(planner)
    best = start

    def score(candidates: list[Levers], number: int) -> list[float]:
        side = planner.forecast(candidates[number])
        measured = side.outcomes(prices)
        totals = [measured[name].sum(axis=(1, 2)) for name in ("cost", "failures", "replacements")]
        whole = planner.whole_cost(side, prices)
        return [float(values.mean()) for values in (totals[0] if whole is None else whole, *totals)]

    for round_number in range(1, _ROUNDS + 1):
        before = best
        for name, where in _moves(rules, zones):
            near = [best, *(_with(best, change, where, zones) for change in rules[name])]
            new = [levers for levers in dict.fromkeys(near) if levers not in tried]
            stage = f"Round {round_number}: {name}" + (
                "" if where is None else f", {planner.records.zones[where]}"
            )
            tried.update(zip(new, runner.repeat(stage, len(new), partial(score, new)), strict=True))
            cheapest = min(near, key=lambda levers: tried[levers][0])
            best = cheapest if tried[cheapest][0] < tried[best][0] * (1 - _WORTH_A_RULE) else best
        if best == before:
            break

    fresh = planner.outlook.replace(seed=(planner.outlook.seed + 1) % (limits.SEED + 1))
    plan = Planner(planner.records, planner.conduct, fresh).plan(best, prices)
    return SearchResult(
        levers=best.moved(),
        plan=plan.result,
        held=_held(plan, start, rules),
        **planner.backtests()._asdict(),
        tried=_trade_off(tried),
        settled=best == before,
    )


def _held(plan: SimulatedPlan, start: Levers, rules: Alternatives) -> Held | None:
    searched = {name for changes in rules.values() for change in changes for name in change}
    levers = {name: value for name, value in start.changes().items() if name not in searched}
    if not levers:
        return None
    held = Levers.parse(levers)
    on_top = replace(plan, status_quo=plan.planner.forecast(held)).result
    return Held(levers=held, change=on_top.change, with_end=on_top.with_end)


def _moves(rules: Alternatives, zones: int) -> Iterator[tuple[str, int | None]]:
    for where in (None, *range(zones if zones > 1 else 0)):
        for name in rules:
            yield name, where


def _with(levers: Levers, change: Given, zone: int | None, zones: int) -> Levers:
    values = {}
    for name, value in change.items():
        by_zone = [
            value if zone in (None, z) else old for z, old in enumerate(levers.by_zone(name, zones).tolist())
        ]
        values[name] = by_zone if len(set(by_zone)) > 1 else value
    return levers.replace(**values)


def _trade_off(tried: dict[Levers, list[float]]) -> list[Tried]:
    """Cheapest first."""
    rows = []
    fewest = np.inf
    for levers, (whole, cost, failures, replacements) in sorted(tried.items(), key=lambda pair: pair[1]):
        rows.append(
            Tried(
                levers=levers.moved(),
                cost=cost,
                with_end=whole,
                failures=failures,
                replacements=replacements,
                frontier=failures < fewest,
            )
        )
        fewest = min(fewest, failures)
    return rows
