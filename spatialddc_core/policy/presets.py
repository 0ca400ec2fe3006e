"""Well-known policies, as levers for one facility."""

from typing import Literal

import numpy as np

from spatialddc_core.errors import InputError
from spatialddc_core.failures.service import Floats
from spatialddc_core.policy.agent import FittedAgent
from spatialddc_core.policy.conduct import age_range
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.optimum.futures import Trial
from spatialddc_core.policy.optimum.rules import RuleSearch
from spatialddc_core.policy.optimum.settings import Request
from spatialddc_core.policy.optimum.solution import pose
from spatialddc_core.policy.planner import Planner
from spatialddc_core.policy.settings import Prices, Scenario
from spatialddc_core.settings import Given

PresetName = Literal["status-quo", "no-coordination", "run-to-failure", "age-limit", "early-warning", "plan"]
TITLES: dict[PresetName, str] = {
    "status-quo": "Status quo",
    "no-coordination": "No coordination",
    "run-to-failure": "Run to failure",
    "age-limit": "Fixed age limit",
    "early-warning": "Hot-zone early warning",
    "plan": "The plan, as a rule",
}


def with_preset(name: PresetName | None, planner: Planner, settings: Given) -> Scenario:
    """The scenario of some flat settings, on top of a preset if one is named."""
    return Scenario.from_flat(
        {**(preset(name, planner, Scenario.from_flat(settings).prices).changes() if name else {}), **settings}
    )


def preset(name: PresetName, planner: Planner, prices: Prices | None = None) -> Levers:
    """Ages are set from the model's own range, and the hot zone is the one where units failed most."""
    if name not in TITLES:
        raise InputError(f"Unknown preset {name!r}. There are: {', '.join(TITLES)}.")
    if name == "plan":
        return _nearest_to_the_plan(planner, prices or Prices())
    step, steps = age_range(planner.records, planner.conduct)
    rates = _failure_rates(planner)
    hot = np.arange(len(rates)) == rates.argmax()
    run_to_failure = Levers(replace_failed=True, discretionary=False)
    return {
        "status-quo": Levers(),
        "no-coordination": Levers(sequential=0, batching=0),
        "run-to-failure": run_to_failure,
        "age-limit": run_to_failure.replace(age_limit=steps * step),
        "early-warning": Levers(warning_neighbors=(2 * hot).tolist(), warning_age=(steps + 1) // 2 * step),
    }[name]


def _nearest_to_the_plan(planner: Planner, prices: Prices) -> Levers:
    """The cheapest two ages in each zone, which is as much of the plan as levers can say."""
    outlook = planner.outlook
    problem = pose(planner.records, Request(**dict(prices), as_of=outlook.as_of, lifetime=outlook.lifetime))[
        0
    ]
    rule = RuleSearch(problem, Trial(problem)).by_zone()
    clause = rule.clause[:: problem.projection.service.batches]

    def years(periods: Floats) -> list[float]:
        # A lever goes by the age at the period's start, and the rule by that at its end.
        return (
            np.where(np.isinf(periods), 0, np.maximum(periods - 1, 0.05) * problem.period_years)
            .round(3)[clause]
            .tolist()
        )

    crew = np.where(rule.crew < rule.due, rule.crew, np.inf)
    replaces = not problem.projection.practice.repairs
    return Levers(
        replace_failed=replaces, discretionary=False, age_limit=years(rule.due), crew_age=years(crew)
    )


def _failure_rates(planner: Planner) -> Floats:
    """By zone."""
    if isinstance(planner.conduct, FittedAgent):
        rows, failures = (counts.sum(axis=(1, 2, 3, 4)) for counts in planner.conduct.model.failure_counts())
        return failures / np.maximum(rows, 1)
    records = planner.records
    zone = planner.records.layout.zone
    years = np.bincount(zone[records.stays["location"]], records.stays["years"], len(records.zones))
    return np.bincount(zone[records.events["location"]], minlength=len(years)) / np.maximum(years, 1)
