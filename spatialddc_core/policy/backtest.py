"""The rolling backtest: fit up to a cut, forecast the periods after it, and compare with what happened."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from spatialddc_core import limits
from spatialddc_core.errors import IdentificationError, InputError
from spatialddc_core.estimation.settings import LARGEST_SEED
from spatialddc_core.model.descriptions import ModelName
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.panel.moments import Count
from spatialddc_core.panel.panel import Panel
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.forecaster import Forecaster
from spatialddc_core.policy.outcomes import BAND
from spatialddc_core.policy.settings import Levers
from spatialddc_core.progress import Runner, Step
from spatialddc_core.settings import Listed
from spatialddc_core.simulation.fleet import fleet_after
from spatialddc_core.store.files import as_stored

_DEFAULT_CUTS = 4


class BacktestSettings(ModelSettings):
    model: ModelName = Field("operations", description="The model to test.")
    cuts: Listed[Annotated[int, Field(ge=0, le=limits.PERIODS)]] | None = Field(
        None, description="Last periods to fit on, as in 13,14,15,16 (default: the last four that fit)."
    )
    horizon: int = Field(4, ge=1, le=limits.HORIZON, description="Periods to forecast after each cut.")
    draws: int = Field(200, ge=2, le=limits.DRAWS, description="Simulated futures.")
    seed: int = Field(0, ge=0, le=LARGEST_SEED, description="One seed gives one result.")


def run_backtest(panel: Panel, settings: BacktestSettings, runner: Runner) -> dict[str, Any]:
    """Scores of the model, of repeating the last periods (`naive_wape`) and of the paper model.

    WAPE is the sum of absolute errors over the sum of actual replacements, across zones and cuts.
    """
    cuts, parts, skipped = _cuts(panel, settings), [], {}
    for done, cut in enumerate(cuts):
        runner.report(Step("Backtest", done, len(cuts)))
        try:
            parts.append(_one_cut(panel, cut, settings))
        except IdentificationError as error:
            skipped[str(cut)] = f"Up to period {cut}: {error}"
    if not parts or (skipped and settings.cuts):
        raise IdentificationError(next(iter(skipped.values())))
    rows = pd.concat(parts, ignore_index=True)
    by_zone = [{"zone": zone, **_scores(part)} for zone, part in rows.groupby("zone", sort=False)]
    return as_stored(
        {
            **_scores(rows),
            "model": settings.model,
            "cuts": rows["cut"].unique().tolist(),
            "skipped": skipped,
            "horizon": settings.horizon,
            "zones": by_zone,
            "rows": rows.to_dict("records"),
            "dataset": panel.records.name,
        }
    )


def _cuts(panel: Panel, settings: BacktestSettings) -> list[int]:
    horizon, earliest = settings.horizon, panel.first + 1
    # A forecast may run past the window, as long as the records are complete there.
    latest = panel.records.clock.complete_periods - 1 - horizon
    if settings.cuts is None:
        cuts = list(range(earliest, min(latest, panel.last - horizon) + 1))[-_DEFAULT_CUTS:]
        if not cuts:
            raise InputError(f"A backtest of {horizon} periods needs a window of at least {horizon + 2}.")
        return cuts
    for cut in settings.cuts:
        if not earliest <= cut <= min(latest, panel.last):
            raise InputError(
                f"Cut {cut} leaves too little to fit on or to forecast. With a horizon of {horizon}, cuts run "
                f"from {earliest} to {min(latest, panel.last)}."
            )
    return sorted(set(settings.cuts))


def _one_cut(panel: Panel, cut: int, settings: BacktestSettings) -> pd.DataFrame:
    history, zones, horizon = panel.history, panel.records.zones, settings.horizon
    zone = panel.records.layout.zone[history.locations]

    def replaced(first: int, among: np.ndarray | slice) -> np.ndarray:
        there = history.replace[among, max(first, 0) : first + horizon]
        return np.bincount(zone[among], there.sum(axis=1), len(zones)) * horizon / there.shape[1]

    past = panel.window(panel.first, cut)
    draws = forecast_replacements(past, settings)
    try:
        paper = (
            draws
            if settings.model == "paper"
            else forecast_replacements(past, settings.replace(model="paper"))
        )
    except IdentificationError:
        paper = np.full_like(draws, np.nan)
    low, high = np.percentile(draws, BAND, axis=0)
    return pd.DataFrame(
        {
            "cut": cut,
            "from": panel.records.clock.date(cut + 1).date().isoformat(),
            "zone": zones,
            "actual": replaced(cut + 1, history.present[:, cut]),
            "forecast": draws.mean(axis=0),
            "low": low,
            "high": high,
            "naive": replaced(cut + 1 - horizon, slice(None)),
            "paper": paper.mean(axis=0),
        }
    )


def forecast_replacements(past: Panel, settings: BacktestSettings) -> np.ndarray:
    """Replacements by (draw, zone) in the periods after the panel's last, by the planner's own method."""
    fit = Fitted.quickly(past, settings)
    fleet, periods = fleet_after(past, past.last, fit.model.space), fit.model.periods
    closes_after = None if periods is None else max(periods - (past.last - past.first + 1), settings.horizon)
    forecaster = Forecaster(fit, fleet, settings.draws, settings.seed)
    counts = forecaster.run(Levers(), settings.horizon, closes_after).counts
    return counts[..., Count.REPLACED].sum(axis=1).astype(float)


def _scores(rows: pd.DataFrame) -> dict[str, float]:
    actual = rows["actual"].to_numpy()

    def wape(column: str) -> float:
        return float(np.abs(rows[column].to_numpy() - actual).sum() / (actual.sum() or np.nan))

    covered = rows["actual"].between(rows["low"], rows["high"])
    return {
        "wape": wape("forecast"),
        "naive_wape": wape("naive"),
        "paper_wape": wape("paper"),
        "coverage": covered.mean(),
    }
