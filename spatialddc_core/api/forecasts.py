"""The failure forecast, as the pages, the command and notebooks get it."""

from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.forecasting import ranking
from spatialddc_core.forecasting.lifetime_fits import lifetime_fits
from spatialddc_core.forecasting.outlook import FailureOutlook
from spatialddc_core.forecasting.results import Band, ForecastResult, Spares, TrackRecord, ZoneBand
from spatialddc_core.forecasting.settings import ForecastSettings
from spatialddc_core.records.records import Records
from spatialddc_core.reports import forecast_text

_USUAL = ForecastSettings()


class Forecast:
    """Print it, or read its attributes, `to_dict()`, `units()` and `neighborhoods()`."""

    kind = "forecast"

    def __init__(self, outlook: FailureOutlook) -> None:
        self._outlook = outlook

    @property
    def failures(self) -> Band:
        """Over the horizon: `mean`, and the 90% band from `low` to `high`."""
        return self._outlook.result.failures

    @property
    def by_zone(self) -> tuple[ZoneBand, ...]:
        return self._outlook.result.by_zone

    @property
    def spares(self) -> Spares:
        return self._outlook.tested.spares

    @property
    def backtest(self) -> TrackRecord:
        """How the same method did at past cuts. It is computed at first use, and kept."""
        return self._outlook.replay.result().record

    def to_dict(self) -> dict[str, Any]:
        """What `spatialddc forecast --json` prints."""
        return self._whole.to_dict()

    def units(self) -> pd.DataFrame:
        """Every unit in place, riskiest first, with its `location`, `failure_chance` over the horizon and `reason`."""
        return ranking.ranked_units(self._outlook.projection, self._outlook.factors, self._outlook.chance)

    def neighborhoods(self, most: int = 100) -> pd.DataFrame:
        """The `most` neighborhoods in which the most failures are `expected`, with the `reason`."""
        if not 0 < most <= limits.LOCATIONS:
            raise InputError(f"most: should be between 1 and {limits.LOCATIONS:,} (got {most}).")
        outlook = self._outlook
        return ranking.ranked_neighborhoods(outlook.projection, outlook.factors, outlook.expected, most)

    @cached_property
    def _whole(self) -> ForecastResult:
        hindsight = self._outlook.hindsight
        return self._outlook.tested.model_copy(
            update={"lifetimes": lifetime_fits(hindsight.service, hindsight.events(0))}
        )

    def __repr__(self) -> str:
        return forecast_text.as_text(self._outlook.tested, self.neighborhoods(5))


def forecast(
    records: Records,
    horizon: int | None = None,
    planned: pd.DataFrame | str | Path | None = None,
    *,
    as_of: date | str | None = None,
    lifetime: str | list[str] | tuple[str, ...] | None = None,
    routine: bool = _USUAL.routine,
    service_level: float = _USUAL.service_level,
    lead_time_days: float = _USUAL.lead_time_days,
    stock: int = _USUAL.stock,
    draws: int = _USUAL.draws,
    seed: int = _USUAL.seed,
) -> Forecast:
    """Forecast failures, the units most at risk and the spares to order, from the records alone.

    records: from `read_records` or `load_dataset`.
    horizon: periods to forecast. By default, a year's.
    planned: a file or DataFrame with `location` and `date`, of working units to be replaced then.
    as_of: use nothing after the end of this day. By default, the end of the records.
    lifetime: a law in years in place of a fit, such as "weibull:3,5"; or several, as "BATCH=LAW".
    routine: whether working units go on being replaced as they lately were.
    service_level: the chance of not running out of spares.
    lead_time_days: from ordering a spare to having it.
    stock: spares in store or already ordered.
    draws: simulated futures.
    seed: one seed gives one result.
    """
    if not isinstance(records, Records):
        raise InputError(
            f"Expected records, not {type(records).__name__}. Read them with read_records(path)."
        )
    settings = ForecastSettings(
        as_of=as_of,
        horizon=horizon,
        routine=routine,
        lifetime=lifetime,
        service_level=service_level,
        lead_time_days=lead_time_days,
        stock=stock,
        draws=draws,
        seed=seed,
    )
    return Forecast(FailureOutlook(records, settings, planned))
