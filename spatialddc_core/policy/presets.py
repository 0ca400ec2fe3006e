"""Well-known policies, as levers for one facility."""

from typing import Literal

import numpy as np

from spatialddc_core.errors import InputError
from spatialddc_core.failures.service import Floats
from spatialddc_core.policy.agent import FittedAgent
from spatialddc_core.policy.conduct import age_range
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.planner import Planner
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.settings import Given

PresetName = Literal["status-quo", "no-coordination", "run-to-failure", "age-limit", "early-warning"]
TITLES: dict[PresetName, str] = {
    "status-quo": "Status quo",
    "no-coordination": "No coordination",
    "run-to-failure": "Run to failure",
    "age-limit": "Fixed age limit",
    "early-warning": "Hot-zone early warning",
}


def with_preset(name: PresetName | None, planner: Planner, settings: Given) -> Scenario:
    """The scenario of some flat settings, on top of a preset if one is named."""
    return Scenario.from_flat({**(preset(name, planner).changes() if name else {}), **settings})


def preset(name: PresetName, planner: Planner) -> Levers:
    """Ages are set from the model's own range, and the hot zone is the one where units failed most."""
    if name not in TITLES:
        raise InputError(f"Unknown preset {name!r}. There are: {', '.join(TITLES)}.")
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


def _failure_rates(planner: Planner) -> Floats:
    """By zone."""
    if isinstance(planner.conduct, FittedAgent):
        rows, failures = (counts.sum(axis=(1, 2, 3, 4)) for counts in planner.conduct.model.failure_counts())
        return failures / np.maximum(rows, 1)
    records = planner.records
    zone = planner.records.layout.zone
    years = np.bincount(zone[records.stays["location"]], records.stays["years"], len(records.zones))
    return np.bincount(zone[records.events["location"]], minlength=len(years)) / np.maximum(years, 1)
