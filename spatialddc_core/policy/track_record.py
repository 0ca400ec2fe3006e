"""The backtests that are shown beside a plan, remembered between requests."""

import threading
from copy import deepcopy
from functools import lru_cache, partial
from typing import Any

from spatialddc_core.errors import IdentificationError, SpatialDDCError
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.forecasting.sources import hindsight_for, replay_for
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.policy.backtest import DEFAULT_CUTS, BacktestSettings, fit_as_known, run_backtest
from spatialddc_core.policy.conduct import Conduct, keeps_own_rates
from spatialddc_core.policy.fleet_backtest import Fit, fleet_backtest
from spatialddc_core.policy.observed import Observed
from spatialddc_core.policy.settings import Outlook
from spatialddc_core.progress import Runner
from spatialddc_core.records.records import Records
from spatialddc_core.store.files import as_stored

# Requests that arrive together wait for one backtest, and do not each make their own.
_backtesting = threading.Lock()


def backtests_of(records: Records, conduct: Conduct, outlook: Outlook) -> dict[str, Any]:
    """`backtest` is of replacements, and `failure_backtest` is the failure model's track record, where it is used.

    The first holds just the `problem` that prevents it, or `on_sample` false where its main scores are the fleet's.
    """
    hindsight = None if keeps_own_rates(conduct) else hindsight_for(records, outlook.as_of, outlook.lifetime)
    replay = replay_for(hindsight) if hindsight and hindsight.of_failures else None
    try:
        with _backtesting:
            found = deepcopy(_of_replacements(records, conduct))
    except SpatialDDCError as error:
        found = {"problem": str(error)}
    return {"backtest": found, "failure_backtest": replay and replay.result().record.to_dict()}


@lru_cache(maxsize=4)
def _of_replacements(records: Records, conduct: Conduct) -> dict[str, Any]:
    if isinstance(conduct, Observed):
        return _on_the_fleet_alone(records, lambda then, cut: (conduct, None), "observed")
    model, panel = (
        conduct.model.settings.model_dump(include=set(ModelSettings.model_fields)),
        conduct.model.panel,
    )
    horizon = min(BacktestSettings().horizon, max((panel.last - panel.first) // 2, 1))
    settings = BacktestSettings(**model, horizon=horizon)
    try:
        return run_backtest(panel, settings, Runner())
    except IdentificationError:
        if keeps_own_rates(conduct):
            raise
        return _on_the_fleet_alone(records, partial(fit_as_known, panel, settings), settings.model)


def _on_the_fleet_alone(records: Records, fit: Fit, model: str) -> dict[str, Any]:
    usual, periods = BacktestSettings(), records.clock.complete_periods
    horizon = min(periods_in_a_year(records.clock.period_days), max(periods // 3, 1))
    cuts = range(1, periods - horizon)[-DEFAULT_CUTS:]
    fleet = fleet_backtest(records, fit, cuts, horizon, usual.draws, usual.seed)
    if fleet is None:
        return {"problem": "The records are too short to replay."}
    about = {"model": model, "horizon": horizon, "skipped": {}, "dataset": records.name, "on_sample": False}
    return as_stored({**fleet, "fleet": fleet, **about})
