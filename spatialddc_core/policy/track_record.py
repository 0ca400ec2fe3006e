"""The backtest that is shown beside a forecast, remembered between requests."""

import threading
from functools import lru_cache
from typing import Any

from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.policy.backtest import BacktestSettings, run_backtest
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.progress import Runner

# Requests that arrive together wait for one backtest, and do not each make their own.
_backtesting = threading.Lock()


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
