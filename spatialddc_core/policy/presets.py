"""Well-known policies, as levers for one facility."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from spatialddc_core.errors import InputError
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.policy.settings import Levers, Scenario

PresetName = Literal["status-quo", "no-coordination", "run-to-failure", "age-limit", "early-warning"]
TITLES: dict[PresetName, str] = {
    "status-quo": "Status quo",
    "no-coordination": "No coordination",
    "run-to-failure": "Run to failure",
    "age-limit": "Fixed age limit",
    "early-warning": "Hot-zone early warning",
}


def with_preset(name: PresetName | None, model: FacilityModel, settings: Mapping[str, Any]) -> Scenario:
    """The scenario of some flat settings, on top of a preset if one is named."""
    return Scenario.from_flat({**preset(name or "status-quo", model).changes(), **settings})


def preset(name: PresetName, model: FacilityModel) -> Levers:
    """Ages are set from the model's own range, and the hot zone is the one where units failed most."""
    if name not in TITLES:
        raise InputError(f"Unknown preset {name!r}. There are: {', '.join(TITLES)}.")
    rules = model.panel.rules
    rows, failures = (counts.sum(axis=(1, 2, 3, 4)) for counts in model.failure_counts())
    hot = np.arange(len(rows)) == (failures / np.maximum(rows, 1)).argmax()
    run_to_failure = Levers(replace_failed=True, discretionary=False)
    return {
        "status-quo": Levers(),
        "no-coordination": Levers(sequential=0, batching=0),
        "run-to-failure": run_to_failure,
        "age-limit": run_to_failure.replace(age_limit=rules.max_age * rules.age_step_years),
        "early-warning": Levers(
            warning_neighbors=(2 * hot).tolist(), warning_age=(rules.max_age + 1) // 2 * rules.age_step_years
        ),
    }[name]
