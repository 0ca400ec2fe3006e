"""The backtests that are shown beside a plan, remembered between requests."""

from functools import partial
from typing import NamedTuple

from spatialddc_core.errors import IdentificationError, SpatialDDCError
from spatialddc_core.forecasting.results import TrackRecord
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.forecasting.sources import hindsight_for, replay_for
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.policy.backtest import DEFAULT_CUTS, fit_as_known, run_backtest
from spatialddc_core.policy.backtest_results import BacktestResult, Untested
from spatialddc_core.policy.conduct import Conduct, keeps_own_rates
from spatialddc_core.policy.fleet_backtest import FitAsOf, fleet_backtest
from spatialddc_core.policy.observed import Observed
from spatialddc_core.policy.remembering import Remembered
from spatialddc_core.policy.settings import BacktestSettings, Outlook
from spatialddc_core.progress import Runner
from spatialddc_core.records.gaps import require_decisions
from spatialddc_core.records.records import Records


class Backtests(NamedTuple):
    """Of the replacements, and of the failure model where the plan uses one."""

    backtest: BacktestResult | Untested
    failure_backtest: TrackRecord | None


def backtests_of(records: Records, conduct: Conduct, outlook: Outlook) -> Backtests:
    hindsight = None if keeps_own_rates(conduct) else hindsight_for(records, outlook.as_of, outlook.lifetime)
    replay = replay_for(hindsight) if hindsight and hindsight.of_failures else None
    try:
        found = _remembered(records, conduct)
    except SpatialDDCError as error:
        found = Untested(problem=str(error))
    return Backtests(found, replay.result().record if replay else None)


def _of_replacements(records: Records, conduct: Conduct) -> BacktestResult | Untested:
    require_decisions(records)
    if isinstance(conduct, Observed):
        return _on_the_fleet_alone(records, lambda then, cut: (conduct, None), "observed")
    model = conduct.model.settings.model_dump(include=set(ModelSettings.model_fields))
    panel = conduct.model.panel
    horizon = min(BacktestSettings().horizon, max((panel.last - panel.first) // 2, 1))
    settings = BacktestSettings(**model, horizon=horizon)
    try:
        return run_backtest(panel, settings, Runner())
    except IdentificationError:
        if keeps_own_rates(conduct):
            raise
        return _on_the_fleet_alone(records, partial(fit_as_known, panel, settings), settings.model)


_remembered = Remembered(_of_replacements, 4)


def _on_the_fleet_alone(records: Records, fit: FitAsOf, model: str) -> BacktestResult | Untested:
    usual = BacktestSettings()
    periods = records.clock.complete_periods
    horizon = min(periods_in_a_year(records.clock.period_days), max(periods // 3, 1))
    cuts = range(1, periods - horizon)[-DEFAULT_CUTS:]
    fleet = fleet_backtest(records, fit, cuts, horizon, usual.draws, usual.seed)
    if fleet is None:
        return Untested(problem="The records are too short to replay.")
    return BacktestResult(
        **fleet.given(),
        fleet=fleet,
        model=model,
        horizon=horizon,
        skipped={},
        dataset=records.name,
        on_sample=False,
    )
