"""The rolling backtest: fit up to a cut, forecast the periods after it, and compare with what happened."""

from contextlib import suppress
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from spatialddc_core import limits
from spatialddc_core.errors import IdentificationError, InputError
from spatialddc_core.model.descriptions import ModelName
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.panel.history import History, lay_out
from spatialddc_core.panel.moments import Count
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.forecaster import Forecaster
from spatialddc_core.policy.outcomes import BAND
from spatialddc_core.policy.settings import Levers
from spatialddc_core.progress import Runner, Step
from spatialddc_core.settings import Listed
from spatialddc_core.simulation.fleet import Fleet, fleet_after, installed_fleet
from spatialddc_core.store.files import as_stored

_DEFAULT_CUTS = 4


class BacktestSettings(ModelSettings):
    model: ModelName = Field("operations", description="The model to test.")
    cuts: Listed[Annotated[int, Field(ge=0, le=limits.PERIODS)]] | None = Field(
        None, description="Last periods to fit on, as in 13,14,15,16 (default: the last four that fit)."
    )
    horizon: int = Field(4, ge=1, le=limits.HORIZON, description="Periods to forecast after each cut.")
    draws: int = Field(100, ge=2, le=limits.DRAWS, description="Simulated futures.")
    seed: int = Field(0, ge=0, le=limits.SEED, description="One seed gives one result.")


def run_backtest(panel: Panel, settings: BacktestSettings, runner: Runner) -> dict[str, Any]:
    """Scores of the model, of repeating the last periods (`naive_wape`) and of the paper model.

    WAPE is the sum of absolute errors over the sum of actual replacements, across zones and cuts. The main
    scores are on the panel's own locations, which its rules chose with hindsight. Those under `fleet` are
    the planner's: every installed unit, and nothing known but the records up to the cut.
    """
    cuts, sample, fleet, skipped = _cuts(panel, settings), [], [], {}
    everywhere = lay_out(panel.records.stays, panel.records.events, panel.records.clock)
    for done, cut in enumerate(cuts):
        runner.report(Step("Backtest", done, len(cuts)))
        try:
            sample.append(
                _one_cut(panel.window(panel.first, cut), panel.history, settings, whole_fleet=False)
            )
        except IdentificationError as error:
            skipped[str(cut)] = f"Up to period {cut}: {error}"
            continue
        with suppress(IdentificationError, InputError):
            fleet.append(_one_cut(_as_known_at(panel, cut), everywhere, settings, whole_fleet=True))
    if not sample or (skipped and settings.cuts):
        raise IdentificationError(next(iter(skipped.values())))
    about = {
        "model": settings.model,
        "horizon": settings.horizon,
        "skipped": skipped,
        "dataset": panel.records.name,
    }
    return as_stored({**_summary(sample), "fleet": _summary(fleet) if fleet else None, **about})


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


def _as_known_at(panel: Panel, cut: int) -> Panel:
    then = panel.records.until(panel.records.clock.date(cut + 1))
    return build_panel(then, **{**dict(panel.rules), "last": cut})


def _one_cut(past: Panel, history: History, settings: BacktestSettings, whole_fleet: bool) -> pd.DataFrame:
    """Forecast from the end of `past`, and score against `history`."""
    records, cut, horizon = past.records, past.last, settings.horizon
    zone = records.layout.zone[history.locations]

    def replaced(first: int, among: np.ndarray | slice) -> np.ndarray:
        there = history.replace[among, max(first, 0) : first + horizon]
        return np.bincount(zone[among], there.sum(axis=1), len(records.zones)) * horizon / there.shape[1]

    fleet, draws = _forecast(past, settings, whole_fleet)
    paper = draws if settings.model == "paper" else np.full_like(draws, np.nan)
    if settings.model != "paper":
        with suppress(IdentificationError):
            paper = _forecast(past, settings.replace(model="paper"), whole_fleet)[1]
    low, high = np.percentile(draws, BAND, axis=0)
    return pd.DataFrame(
        {
            "cut": cut,
            "from": records.clock.date(cut + 1).date().isoformat(),
            "zone": records.zones,
            "actual": replaced(cut + 1, np.isin(history.locations, fleet.location)),
            "forecast": draws.mean(axis=0),
            "low": low,
            "high": high,
            "naive": replaced(cut + 1 - horizon, slice(None)),
            "paper": paper.mean(axis=0),
        }
    )


def _forecast(past: Panel, settings: BacktestSettings, whole_fleet: bool) -> tuple[Fleet, np.ndarray]:
    """Replacements by (draw, zone) in the periods after the panel's last, by the planner's own method."""
    fit, records = Fitted.quickly(past, settings), past.records
    if whole_fleet:
        fleet = installed_fleet(records, records.clock.end, past.rules)[0]
    else:
        fleet = fleet_after(past, past.last, fit.model.space)
    periods, fitted_on = fit.model.periods, past.last - past.first + 1
    closes_after = None if periods is None else max(periods - fitted_on, settings.horizon)
    counts = (
        Forecaster(fit, fleet, settings.draws, settings.seed)
        .run(Levers(), settings.horizon, closes_after)
        .counts
    )
    return fleet, counts[..., Count.REPLACED].sum(axis=1).astype(float)


def _summary(cuts: list[pd.DataFrame]) -> dict[str, Any]:
    rows = pd.concat(cuts, ignore_index=True)
    zones = [{"zone": zone, **_scores(part)} for zone, part in rows.groupby("zone", sort=False)]
    return {
        **_scores(rows),
        "cuts": rows["cut"].unique().tolist(),
        "zones": zones,
        "rows": rows.to_dict("records"),
    }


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
