"""Policies: a scenario beside the status quo, the search for the cheapest rules, and their backtests."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spatialddc_core.api.estimates import checked_panel
from spatialddc_core.api.facilities import for_link
from spatialddc_core.api.results import Printable, ResultDict
from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.estimation.estimation import Estimation
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.keywords import with_keywords
from spatialddc_core.panel.panel import Panel
from spatialddc_core.policy import presets
from spatialddc_core.policy.agent import FittedAgent
from spatialddc_core.policy.backtest import run_backtest
from spatialddc_core.policy.cash import flows_of_scenario
from spatialddc_core.policy.conduct import age_range, fit_conduct, named_model
from spatialddc_core.policy.levers import COORDINATION, MORE_RULES, RULES, Levers, Slider
from spatialddc_core.policy.observed import Observed
from spatialddc_core.policy.optimum.settings import Request
from spatialddc_core.policy.planner import Planner, SimulatedPlan
from spatialddc_core.policy.presets import PresetName
from spatialddc_core.policy.remembering import Remembered
from spatialddc_core.policy.results import PlanResult
from spatialddc_core.policy.search import find_cheapest
from spatialddc_core.policy.settings import PRICES, BacktestSettings, Outlook, Prices, Scenario
from spatialddc_core.policy.terms import NONE
from spatialddc_core.policy.track_record import Backtests, backtests_of
from spatialddc_core.progress import Progress, Runner, silent
from spatialddc_core.records.records import Records
from spatialddc_core.reports import policy_text
from spatialddc_core.settings import Given
from spatialddc_core.store import facilities
from spatialddc_core.store.fits import conduct_for, planner_for

__all__ = [
    "COORDINATION", "MORE_RULES", "PRESETS", "PRICES", "RULES", "BacktestSettings", "Levers", "Outlook", "Plan",
    "PlanResult", "PresetName", "Prices", "Reach", "Scenario", "backtest", "backtests", "cheapest", "linked",
    "past_saved_limits", "pinned", "plan", "planned", "preset_levers", "reach", "scenario_for",
]  # fmt: skip

PRESETS = presets.TITLES


class Plan(SimulatedPlan, Printable):
    """Print it, or read `to_dict()`, `backtest()` and `work_list()`."""

    kind: ClassVar[str] = PlanResult.kind

    def backtest(self) -> ResultDict:
        """How far this model's replacements have been off on these records, or the `problem` in finding out."""
        return ResultDict.holding(self.planner.backtests().backtest)

    def with_backtest(self) -> ResultDict:
        """What `spatialddc policy --json` prints."""
        return ResultDict.holding(self.tested)

    def _typed(self) -> PlanResult:
        return self.tested

    def __repr__(self) -> str:
        return policy_text.as_text(self.tested)


@with_keywords(Scenario.flat_fields())
def plan(fit: Estimation | Panel | Records, *, preset: PresetName | None = None, **settings: object) -> Plan:
    """A scenario beside the status quo. A lever takes one value, or a list with one for each zone.

    fit: Estimate | Panel | Records
        Given records or a panel, it fits `model` or uses a saved `run`. Where that model cannot be estimated,
        observed removal rates stand in for it. Prices that are not given are the stored facility's own.
    preset: str | None
        Start from status-quo, no-coordination, run-to-failure, age-limit, early-warning or plan.
    """
    asked = _with_saved_prices(fit, settings)
    planner = _planner(fit, asked)
    scenario = presets.with_preset(preset, planner, asked)
    return Plan(**vars(planner.plan(scenario.levers, scenario.prices)))


@with_keywords(Scenario.flat_fields())
def cheapest(
    fit: Estimation | Panel | Records, *, progress: Progress = silent, **settings: object
) -> ResultDict:
    """Search the rule levers at the given prices. Has the best `levers`, their `plan` and all `tried`.

    fit: Estimate | Panel | Records
        As for `plan`.
    """
    asked = _with_saved_prices(fit, settings)
    scenario = Scenario.from_flat(asked)
    found = find_cheapest(_planner(fit, asked), scenario.levers, scenario.prices, Runner(progress))
    return ResultDict.holding(found)


@with_keywords(BacktestSettings.model_fields)
def backtest(panel: Panel, *, progress: Progress = silent, **settings: object) -> ResultDict:
    """Forecast from past cuts. Has `wape`, `naive_wape`, `paper_wape`, `coverage`, `zones` and `rows`.

    panel: Panel
        From `build_panel`.
    """
    chosen = BacktestSettings.parse(settings)
    return ResultDict.holding(run_backtest(checked_panel(panel), chosen, Runner(progress)))


def past_saved_limits(plan: Plan) -> list[str]:
    """A sentence for each of the facility's saved limits that the scenario is expected to pass."""
    records = plan.planner.records
    saved = Request.parse(facilities.with_terms(records, {}, ("budget", "cap")))
    flows = flows_of_scenario(plan.scenario, plan.prices)
    year = periods_in_a_year(records.clock.period_days)
    spent = np.add.reduceat(flows.spent.mean(axis=0), range(0, flows.spent.shape[1], year))
    dates = plan.result.dates
    return [
        *policy_text.past_budget(spent.tolist(), dates[::year], saved.budget, plan.prices.currency),
        *policy_text.past_cap(flows.replacements.mean(axis=0), dates, saved.cap, records.profile.period_word),
    ]


def scenario_for(records: Records, given: Given) -> Scenario:
    """What a link stands for. The prices that it leaves out are the facility's own."""
    return Scenario.from_flat(_with_saved_prices(records, given))


def linked(dataset: str, scenario: Scenario) -> Given:
    """What differs from the defaults, and the prices that the facility's saved ones would otherwise replace."""
    return {**scenario.flat(), **for_link(dataset, scenario.prices.to_dict(), Prices().to_dict())}


def pinned(scenario: Scenario) -> Given:
    """With every price stated, for a link that must outlast any that are saved later."""
    prices = {name: NONE if value is None else value for name, value in scenario.prices.to_dict().items()}
    return {**scenario.flat(), **prices}


def _new_plan(records: Records, scenario: Scenario) -> Plan:
    return Plan(**vars(planner_for(records, scenario).plan(scenario.levers, scenario.prices)))


# For pages, which come back to a plan for each tab. It holds every draw, so few are kept.
planned = Remembered(_new_plan, 4)


def backtests(records: Records, scenario: Scenario) -> Backtests:
    """Those that stand beside the scenario's plan. They do not depend on its levers."""
    return backtests_of(records, conduct_for(records, scenario), scenario.outlook)


def preset_levers(records: Records, scenario: Scenario, name: PresetName) -> Levers:
    return presets.preset(name, planner_for(records, scenario), scenario.prices)


@dataclass(frozen=True)
class Reach:
    """What levers can do on a fleet: whether there is an agent to move, and the `ages` worth trying."""

    has_agent: bool
    ages: Slider


def reach(records: Records, scenario: Scenario) -> Reach:
    try:
        conduct = conduct_for(records, scenario)
    except SpatialDDCError:
        # The plan itself explains why there is no such fit.
        rules = records.profile.sample
        return Reach(True, Slider(0, rules.max_age * rules.age_step_years, rules.age_step_years))
    step, steps = age_range(records, conduct)
    return Reach(not isinstance(conduct, Observed), Slider(0, steps * step, step))


def _with_saved_prices(fit: Estimation | Panel | Records, given: Given) -> Given:
    if not isinstance(fit, Records):
        fit = (fit.model.panel if isinstance(fit, Estimation) else checked_panel(fit)).records
    return facilities.with_terms(fit, given, Prices.model_fields)


def _planner(fit: Estimation | Panel | Records, settings: Given) -> Planner:
    scenario = Scenario.from_flat(settings)
    if isinstance(fit, Estimation):
        if scenario.run or settings.get("model", fit.settings.model) != fit.settings.model:
            raise InputError("An estimate brings its own model. Pass its panel to plan with another.")
        return Planner(fit.model.panel.records, FittedAgent.from_estimation(fit), scenario.outlook)
    if isinstance(fit, Records) or scenario.run:
        return planner_for(fit if isinstance(fit, Records) else checked_panel(fit).records, scenario)
    conduct = fit_conduct(checked_panel(fit), named_model(scenario.model))
    return Planner(fit.records, conduct, scenario.outlook)
