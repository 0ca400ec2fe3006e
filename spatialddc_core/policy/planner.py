"""The policy planner: a scenario beside the status quo, for the fleet in place on a date."""

from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.policy import outcomes
from spatialddc_core.policy.cautions import cautions
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.forecaster import Forecast, Forecaster
from spatialddc_core.policy.settings import Levers, Outlook, Prices
from spatialddc_core.policy.track_record import backtest_for
from spatialddc_core.policy.work_list import WorkList, work_list
from spatialddc_core.reports import policy_text
from spatialddc_core.simulation.fleet import installed_fleet


class Planner:
    """Keeps the fleet and the status quo, so that each further scenario costs one forecast."""

    def __init__(self, fitted: Fitted, outlook: Outlook) -> None:
        self.fitted, self.outlook, panel = fitted, outlook, fitted.model.panel
        self.records, clock = panel.records, panel.records.clock
        if outlook.as_of and not clock.start.date() <= outlook.as_of <= clock.end.date():
            raise InputError(
                f"The as-of date {outlook.as_of} is outside the records, which run from {clock.start:%Y-%m-%d} "
                f"to {clock.end:%Y-%m-%d}."
            )
        self.start = min(_end_of(outlook.as_of), clock.end) if outlook.as_of else clock.end
        self.fleet, self.units = installed_fleet(self.records, self.start, panel.rules)
        self._forecaster = Forecaster(fitted, self.fleet, outlook.draws, outlook.seed)
        self._remembered = lru_cache(maxsize=8)(self._forecaster.run)

    def plan(self, levers: Levers | None = None, prices: Prices | None = None) -> "Plan":
        levers = levers or Levers()
        periods = self._periods(levers)
        status_quo = self._remembered(Levers(), periods, self._closes_after(Levers()))
        scenario = self._remembered(levers, periods, self._closes_after(levers))
        return Plan(self, levers, prices or Prices(), status_quo, scenario)

    def forecast(self, levers: Levers) -> Forecast:
        return self._forecaster.run(levers, self._periods(levers), self._closes_after(levers))

    def _periods(self, levers: Levers) -> int:
        """Both sides stop at a closing date: running on would be no fair comparison."""
        closing = (self._closes_after(levers), self._closes_after(Levers()))
        return min(self.outlook.horizon, *(periods or limits.HORIZON for periods in closing))

    def _closes_after(self, levers: Levers) -> int | None:
        day = levers.decommission or self.fitted.model.settings.decommission
        if day is None:
            return None
        if day <= self.start.date():
            whose = "The" if levers.decommission else "The fitted model's"
            raise InputError(
                f"{whose} decommissioning date {day} is not after the as-of date {self.start.date()}."
            )
        periods = int(np.ceil((day - self.start.date()).days / self.records.clock.period_days))
        limits.check(periods, limits.HORIZON, "periods before decommissioning", "Check the year.")
        return periods


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Print it, or read `to_dict()`, `backtest()` and `work_list()`."""

    planner: Planner
    levers: Levers
    prices: Prices
    status_quo: Forecast
    scenario: Forecast

    def to_dict(self) -> dict[str, Any]:
        """`status_quo`, `scenario` and their `change`: mean totals, with 90% bands under `interval`."""
        planner, records, space = self.planner, self.planner.records, self.planner.fitted.model.space
        before, after = self.status_quo.outcomes(self.prices), self.scenario.outcomes(self.prices)
        periods, step = self.scenario.counts.shape[1], pd.Timedelta(days=records.clock.period_days)
        return {
            "status_quo": outcomes.summarize(before),
            "scenario": outcomes.summarize(after),
            "change": outcomes.summarize({name: after[name] - before[name] for name in after}),
            "schedule": {"status_quo": outcomes.schedule(before), "scenario": outcomes.schedule(after)},
            "dates": [f"{planner.start + period * step:%Y-%m-%d}" for period in range(periods)],
            "zones": list(records.zones),
            "units": len(planner.fleet),
            "levers": self.levers.changes(),
            "outlook": planner.outlook.to_dict(),
            "prices": self.prices.to_dict(),
            "example_prices": self.prices.are_examples,
            "model": planner.fitted.model.settings.model,
            "stock": records.batches[space.stock] if space.batches > 1 else None,
            "notes": cautions(planner.fleet, planner.start, self.status_quo, self.scenario),
            "dataset": records.name,
            "words": {**records.profile.words.to_dict(), "period": records.profile.period_word},
        }

    def backtest(self) -> dict[str, Any]:
        """How far this model's forecasts have been off on these records, or the `problem` in finding out."""
        return deepcopy(backtest_for(self.planner.fitted))

    def with_backtest(self) -> dict[str, Any]:
        """The plan as it is printed and saved."""
        return {**self.to_dict(), "backtest": self.backtest()}

    def work_list(self) -> pd.DataFrame:
        """Every unit, ranked by its chance of being replaced next period under the scenario, with the reason."""
        return self.work.units

    @cached_property
    def work(self) -> WorkList:
        return work_list(self.planner.fitted.model, self.planner.fleet, self.planner.units, self.scenario)

    def __repr__(self) -> str:
        return policy_text.as_text(self.with_backtest())


def _end_of(day: date) -> pd.Timestamp:
    return pd.Timestamp(day) + pd.Timedelta(seconds=86_399)
