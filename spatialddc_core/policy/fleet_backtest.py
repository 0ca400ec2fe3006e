"""The planner's backtest: every installed unit, nothing known but the records up to each cut, and the
replacements that the records then show. Moves use no part, and are not counted.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from spatialddc_core.errors import IdentificationError, InputError
from spatialddc_core.failures.exposure import step_periods
from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting import baselines
from spatialddc_core.forecasting.hindsight import Hindsight
from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.forecasting.results import Baseline
from spatialddc_core.policy import backtest_scores
from spatialddc_core.policy.agent import FittedAgent
from spatialddc_core.policy.backtest_results import Scored
from spatialddc_core.policy.conduct import Conduct, keeps_own_rates, on_failure_model
from spatialddc_core.policy.forecaster import Forecaster
from spatialddc_core.policy.observed import Observed
from spatialddc_core.policy.worlds import BelievedWorld
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.fleet import installed_fleet

# From the records as they stood after a cut: the conduct to test, and the paper model's to set beside it.
FitAsOf = Callable[[Records, int], tuple[Conduct, FittedAgent | None]]
_COLUMNS: dict[Baseline, str] = {"repeat": "naive", "last_rate": "last_rate", "mean_rate": "mean_rate"}


def fleet_backtest(
    records: Records, fit: FitAsOf, cuts: Sequence[int], horizon: int, draws: int, seed: int
) -> Scored | None:
    """None if no cut can be forecast."""
    tables = []
    for cut, hindsight, step in _hindsights(records, cuts):
        with suppress(IdentificationError, InputError):
            projection = hindsight.projection(step, horizon, draws, seed)
            tables.append(_one_cut(records, fit, cut, projection, horizon, draws, seed))
    if not tables:
        return None
    rows = pd.concat(tables)
    errors = {
        name: baselines.wape(rows[column].to_numpy(), rows["actual"].to_numpy())
        for name, column in _COLUMNS.items()
    }
    return backtest_scores.summary(tables).replace(
        baselines=errors, best_baseline=baselines.strongest(errors)
    )


def _one_cut(
    records: Records, fit: FitAsOf, cut: int, projection: Projection, horizon: int, draws: int, seed: int
) -> pd.DataFrame:
    then = records.until(records.clock.date(cut + 1))
    service = projection.service

    def forecast(conduct: Conduct) -> Floats:
        if isinstance(conduct, Observed) or not keeps_own_rates(conduct):
            return backtest_scores.replacements(on_failure_model(conduct, projection, draws, seed), horizon)
        world = BelievedWorld(conduct, *installed_fleet(then, then.clock.end, conduct.model.panel.rules))
        return backtest_scores.replacements(Forecaster(conduct, world, draws, seed), horizon)

    conduct, paper = fit(then, cut)
    own = forecast(conduct)
    replaced = np.flatnonzero(service.replaced(projection.cut))
    papers = own if paper is conduct else None if paper is None else forecast(paper)
    events = (replaced, service.stays.end[replaced])
    simple = baselines.baselines(service, events, projection.standing, projection.cut, horizon)
    table = backtest_scores.rows(
        records, cut, _replaced(records, then, horizon), own, simple["repeat"], papers
    )
    return table.assign(last_rate=simple["last_rate"], mean_rate=simple["mean_rate"])


def _hindsights(records: Records, cuts: Sequence[int]) -> Iterator[tuple[int, Hindsight, int]]:
    """Each cut with a failure model and its step there. Cuts whole steps apart share one."""
    length = step_periods(records.clock.period_days)
    latest = {cut % length: cut for cut in sorted(cuts)}
    shared = {}
    for last in latest.values():
        with suppress(IdentificationError, InputError):
            shared[last] = Hindsight(records.until(records.clock.date(last + 1)))
    for cut in cuts:
        last = latest[cut % length]
        if last in shared and shared[last].events(cut - last)[0].size:
            yield cut, shared[last], (cut - last) // length


def _replaced(records: Records, then: Records, horizon: int) -> Floats:
    """By zone, at the positions that existed then."""
    found = records.replacements
    start = then.clock.end
    within = found["time"].between(
        start, start + pd.Timedelta(days=horizon * records.clock.period_days), "left"
    )
    location = found.loc[within & found["location"].isin(then.stays["location"]), "location"]
    return np.bincount(records.layout.zone[location], minlength=len(records.zones)).astype(float)
