"""The backtests that are shown beside a plan, remembered between requests."""

import threading
from copy import deepcopy
from functools import lru_cache
from typing import Any

from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.forecasting.sources import hindsight_for, replay_for
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.policy.backtest import DEFAULT_CUTS, BacktestSettings, run_backtest
from spatialddc_core.policy.conduct import Conduct, keeps_own_rates
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.fleet_backtest import fleet_backtest
from spatialddc_core.policy.observed import Observed
from spatialddc_core.policy.settings import Outlook
from spatialddc_core.progress import Runner
from spatialddc_core.records.records import Records
from spatialddc_core.store.files import as_stored

# Requests that arrive together wait for one backtest, and do not each make their own.
_backtesting = threading.Lock()


def backtest_of(records: Records, conduct: Conduct, outlook: Outlook) -> dict[str, Any]:
    """The default backtest of replacements, or the `problem` that prevents one; and under `failures`, the failure
    model's track record. Observed rates have no estimation sample, so their main scores are the whole fleet's.
    """
    hindsight = None if keeps_own_rates(conduct) else hindsight_for(records, outlook.as_of, outlook.lifetime)
    replay = replay_for(hindsight) if hindsight and hindsight.of_failures else None
    try:
        with _backtesting:
            found = deepcopy(
                _of_observed(records, conduct) if isinstance(conduct, Observed) else _of_fitted(conduct)
            )
    except SpatialDDCError as error:
        found = {"problem": str(error)}
    return {**found, "failures": replay.result().record.to_dict()} if replay else found


@lru_cache(maxsize=4)
def _of_fitted(fitted: Fitted) -> dict[str, Any]:
    model, panel = (
        fitted.model.settings.model_dump(include=set(ModelSettings.model_fields)),
        fitted.model.panel,
    )
    horizon = min(BacktestSettings().horizon, max((panel.last - panel.first) // 2, 1))
    return run_backtest(panel, BacktestSettings(**model, horizon=horizon), Runner())


@lru_cache(maxsize=4)
def _of_observed(records: Records, observed: Observed) -> dict[str, Any]:
    usual, periods = BacktestSettings(), records.clock.complete_periods
    horizon = min(periods_in_a_year(records.clock.period_days), max(periods // 3, 1))
    cuts = range(1, periods - horizon)[-DEFAULT_CUTS:]
    fleet = fleet_backtest(
        records, lambda then, cut: (observed, None), cuts, horizon, usual.draws, usual.seed
    )
    if fleet is None:
        return {"problem": "The records are too short to replay."}
    about = {"model": "observed", "horizon": horizon, "skipped": {}, "dataset": records.name}
    return as_stored({**fleet, "fleet": fleet, **about})
