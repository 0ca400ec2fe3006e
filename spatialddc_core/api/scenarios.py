"""Saved scenarios, as `spatialddc scenarios` and the dashboard see them."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from spatialddc_core.errors import StorageError
from spatialddc_core.policy.presets import PresetName, with_preset
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.policy.sources import planner_for
from spatialddc_core.reports import side_by_side
from spatialddc_core.store import datasets, scenarios

__all__ = ["compare", "delete", "listing", "load", "save"]


def save(dataset: str, name: str, *, preset: PresetName | None = None, **settings: Any) -> str:
    """Forecast and keep a scenario, and return its id. Keywords are those of `plan`."""
    planner = planner_for(datasets.load(dataset), Scenario.from_flat(settings))
    scenario = with_preset(preset, planner, settings)
    plan = planner.plan(scenario.levers, scenario.prices)
    return scenarios.save(name, dataset, scenario.flat(), plan.with_backtest())


def listing() -> list[dict[str, Any]]:
    """Oldest first, each with its `id`, `name`, `dataset`, and the `settings` that `plan` reopens it with."""
    return [
        {key: value for key, value in asdict(one).items() if key != "plan"} for one in scenarios.listing()
    ]


def load(scenario: str) -> dict[str, Any]:
    """A scenario's plan as it was saved."""
    saved = scenarios.load(scenario)
    if saved.problem:
        raise StorageError(saved.problem)
    return dict(saved.plan)


def compare(*scenario: str) -> pd.DataFrame:
    """Scenarios side by side, as text."""
    return side_by_side.compare_scenarios([scenarios.load(one) for one in scenario]).cells


def delete(scenario: str) -> None:
    scenarios.delete(scenario)
