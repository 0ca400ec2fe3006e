"""The rolling backtest: fit up to a cut, forecast the periods after it, and compare with what happened."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from spatialddc_core.errors import IdentificationError, InputError
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.policy import backtest_scores
from spatialddc_core.policy.agent import FittedAgent
from spatialddc_core.policy.backtest_results import BacktestResult
from spatialddc_core.policy.conduct import Conduct, fit_conduct
from spatialddc_core.policy.fleet_backtest import fleet_backtest
from spatialddc_core.policy.forecaster import Forecaster
from spatialddc_core.policy.settings import BacktestSettings
from spatialddc_core.policy.worlds import BelievedWorld
from spatialddc_core.progress import Runner, Step
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.fleet import fleet_after

DEFAULT_CUTS = 4


def run_backtest(panel: Panel, settings: BacktestSettings, runner: Runner) -> BacktestResult:
    """Scores of the model, of repeating the last periods (`naive_wape`) and of the paper model.

    WAPE is the sum of absolute errors over the sum of actual replacements, across zones and cuts. The main
    scores are on the panel's own locations, which its rules chose with hindsight. Those under `fleet` are
    the planner's own, as `fleet_backtest` makes them.
    """
    cuts = _cuts(panel, settings)
    sample = {}
    skipped = {}
    for done, cut in enumerate(cuts):
        runner.report(Step("Backtest", done, len(cuts)))
        try:
            sample[cut] = _one_cut(panel.window(panel.first, cut), settings)
        except IdentificationError as error:
            skipped[str(cut)] = f"Up to period {cut}: {error}"
    if not sample or (skipped and settings.cuts):
        raise IdentificationError(next(iter(skipped.values())))
    runner.report(Step("Backtest on the whole fleet"))
    fit = partial(fit_as_known, panel, settings)
    fleet = fleet_backtest(panel.records, fit, list(sample), settings.horizon, settings.draws, settings.seed)
    return BacktestResult(
        **backtest_scores.summary(list(sample.values())).given(),
        fleet=fleet,
        model=settings.model,
        horizon=settings.horizon,
        skipped=skipped,
        dataset=panel.records.name,
    )


def _cuts(panel: Panel, settings: BacktestSettings) -> list[int]:
    horizon = settings.horizon
    earliest = panel.first + 1
    # A forecast may run past the window, as long as the records are complete there.
    latest = panel.records.clock.complete_periods - 1 - horizon
    if settings.cuts is None:
        cuts = list(range(earliest, min(latest, panel.last - horizon) + 1))[-DEFAULT_CUTS:]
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


def fit_as_known(
    panel: Panel, settings: BacktestSettings, then: Records, cut: int
) -> tuple[Conduct, FittedAgent | None]:
    past = build_panel(then, **{**dict(panel.rules), "last": cut})
    conduct = fit_conduct(past, settings)
    return conduct, conduct if isinstance(conduct, FittedAgent) and settings.model == "paper" else _paper(
        past, settings
    )


def _paper(past: Panel, settings: BacktestSettings) -> FittedAgent | None:
    with suppress(IdentificationError):
        return FittedAgent.by_likelihood(past, settings.replace(model="paper"))
    return None


def _one_cut(past: Panel, settings: BacktestSettings) -> pd.DataFrame:
    """Forecast from the end of `past` at the sample's own failure rates, and score against its later history."""
    records = past.records
    history = past.history
    cut = past.last
    horizon = settings.horizon
    zone = records.layout.zone[history.locations]

    def replaced(first: int, among: np.ndarray | slice) -> np.ndarray:
        there = history.replace[among, max(first, 0) : first + horizon]
        return np.bincount(zone[among], there.sum(axis=1), len(records.zones)) * horizon / there.shape[1]

    def forecast(fit: FittedAgent) -> np.ndarray:
        world = BelievedWorld(fit, fleet_after(past, cut, fit.model.space))
        return backtest_scores.replacements(Forecaster(fit, world, settings.draws, settings.seed), horizon)

    draws = forecast(FittedAgent.by_likelihood(past, settings))
    papers: np.ndarray | None = draws
    if settings.model != "paper":
        papers = None if (paper := _paper(past, settings)) is None else forecast(paper)
    actual = replaced(cut + 1, history.present[:, cut])
    naive = replaced(cut + 1 - horizon, slice(None))
    return backtest_scores.rows(records, cut, actual, draws, naive, papers)
