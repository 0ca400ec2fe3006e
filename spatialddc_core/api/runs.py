"""Saved runs, as `spatialddc runs` and the dashboard see them."""

from typing import Any

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.jobs import requests
from spatialddc_core.jobs.execution import result_now
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.progress import Progress, silent
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.reports import side_by_side
from spatialddc_core.store import runs

__all__ = ["cancel", "compare", "delete", "listing", "load", "rename", "rerun", "save"]


def save(
    dataset: str, name: str, kind: str = "estimate", *, progress: Progress = silent, **settings: Any
) -> dict[str, Any]:
    """Compute and keep a run, and return its result with its `id`. Keywords may be sample rules too."""
    if kind not in requests.KINDS:
        raise InputError(f"Unknown kind of run {kind!r}. There are: {', '.join(requests.KINDS)}.")
    rules = {key: settings.pop(key) for key in SampleRules.model_fields if key in settings}
    if kind == "search":
        settings = Scenario.from_flat(settings).to_dict()
    return result_now(requests.new_request(kind, dataset, rules, settings, name), progress)


def rerun(run: str, *, progress: Progress = silent) -> dict[str, Any]:
    """Compute a run again from its own settings and seed, as a new run."""
    return result_now(requests.again(runs.load(run)), progress)


def listing() -> list[dict[str, Any]]:
    """Newest first, each with its `id`, `name`, `state` and settings."""
    return [run.to_dict() for run in runs.listing()]


def load(run: str) -> dict[str, Any]:
    """A finished run's result."""
    return runs.load(run).result()


def compare(*run: str) -> pd.DataFrame:
    """Estimations side by side, as text."""
    return side_by_side.compare_runs([runs.load(one) for one in run]).cells


def rename(run: str, name: str) -> None:
    runs.rename(run, name)


def cancel(run: str) -> None:
    """Ask a waiting or running run to stop. One that has ended stays as it is."""
    runs.cancel(run)


def delete(run: str) -> None:
    runs.delete(run)
