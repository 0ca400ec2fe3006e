"""The fit behind a plan: a saved run, or one made on the spot. Both are remembered between requests."""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.descriptions import ModelName
from spatialddc_core.model.facility_model import ModelSettings, describe
from spatialddc_core.panel.panel import build_panel
from spatialddc_core.policy.backtest import BacktestSettings, run_backtest
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.planner import Planner
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.progress import Runner
from spatialddc_core.records.records import Records
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.store import runs

# Requests that arrive together wait for one fit, and do not each make their own.
_fitting, _backtesting = threading.Lock(), threading.Lock()
_planner = lru_cache(maxsize=4)(Planner)


def planner_for(records: Records, scenario: Scenario, rules: SampleRules | None = None) -> Planner:
    """`rules` shape the sample of a fit made on the spot; by default they are the facility's own."""
    with _fitting:
        if scenario.run:
            return _planner(_saved_fit(records, scenario.run), scenario.outlook)
        return _planner(_own_fit(records, scenario.model, rules), scenario.outlook)


def backtest_for(fitted: Fitted) -> dict[str, Any]:
    """The default backtest of the same model on the same sample, or just the `problem` that prevents one."""
    try:
        with _backtesting:
            return _backtest(fitted)
    except SpatialDDCError as error:
        return {"problem": str(error)}


@lru_cache(maxsize=4)
def _backtest(fitted: Fitted) -> dict[str, Any]:
    model, panel = (
        fitted.model.settings.model_dump(include=set(ModelSettings.model_fields)),
        fitted.model.panel,
    )
    horizon = min(BacktestSettings().horizon, max((panel.last - panel.first) // 2, 1))
    return run_backtest(panel, BacktestSettings(**model, horizon=horizon), Runner())


@lru_cache(maxsize=4)
def _own_fit(records: Records, model: ModelName, rules: SampleRules | None) -> Fitted:
    return Fitted.quickly(build_panel(records, **dict(rules or {})), ModelSettings(model=model))


@lru_cache(maxsize=4)
def _saved_fit(records: Records, run_id: str) -> Fitted:
    run = runs.load(run_id)
    result = run.result()
    if run.request["kind"] != "estimate":
        raise InputError(f"Run {run_id} is not an estimation, so it cannot drive the planner.")
    model = None
    if result["data_sha256"] == records.sha256:
        model = describe(build_panel(records, **result["rules"]), EstimationSettings(**result["settings"]))
    if model is None or model.names != tuple(result["params"]):
        raise InputError(f"Run {run_id} was fitted to other records ({run.request['dataset_name']}).")
    theta = np.array(list(result["params"].values()))
    return Fitted.at(model, theta, np.array(result["covariance"]), result["converged"])
