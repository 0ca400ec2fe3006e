"""Everything that a budget report says, for the cheapest plan or for a scenario."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting import spares
from spatialddc_core.forecasting.outlook import FailureOutlook
from spatialddc_core.forecasting.results import ForecastResult, Spares
from spatialddc_core.forecasting.settings import ForecastSettings, periods_in_a_year
from spatialddc_core.policy import cash
from spatialddc_core.policy.cash import CashYear, Flows
from spatialddc_core.policy.optimum.results import OptimumResult, swaps_frame
from spatialddc_core.policy.optimum.solution import Solution
from spatialddc_core.policy.planner import SimulatedPlan
from spatialddc_core.policy.results import PlanResult
from spatialddc_core.policy.settings import Prices
from spatialddc_core.records.records import Records
from spatialddc_core.settings import Given
from spatialddc_core.simulation.renewal import DatedWork

# A scenario gives chances, not orders. A unit is listed if it is more likely than not to be swapped while working.
_LIKELY = 0.5


@dataclass(frozen=True, eq=False)
class Budget:
    """`forecast` and `risk`, by location, are for the next year under today's practice."""

    records: Records
    plan: OptimumResult | PlanResult
    prices: Prices
    years: tuple[CashYear, ...]
    whole: CashYear
    futures: int
    spares: Spares
    work_order: pd.DataFrame
    forecast: ForecastResult
    risk: Floats


def budget_of_plan(records: Records, solution: Solution, spare_terms: Given) -> Budget:
    plan = solution.result
    request = plan.request
    asked = ForecastSettings.parse({**spare_terms, "as_of": request.as_of, "lifetime": request.lifetime})
    own, today = map(cash.flows_of_plan, solution.tallies)
    order = swaps_frame(plan.work_order.units)
    start = solution.problem.projection.service.date(0)
    return _budget(FailureOutlook(records, asked), plan, request.prices, start, own, today, order)


def budget_of_scenario(plan: SimulatedPlan, spare_terms: Given) -> Budget:
    planner = plan.planner
    records = planner.records
    outlook = planner.outlook
    asked = ForecastSettings.parse({**spare_terms, "as_of": outlook.as_of, "lifetime": outlook.lifetime})
    own, today = (cash.flows_of_scenario(side, plan.prices) for side in (plan.scenario, plan.status_quo))
    units = plan.work_list()
    units = units[units["planned_chance"] >= _LIKELY].sort_values("neighborhood_rank", kind="stable")
    where = pd.Index(records.layout.names).get_indexer(units["location"])
    order = units[
        ["location", "serial", "zone", "batch", "age_years", "failure_chance", "planned_chance", "reason"]
    ]
    order.insert(0, "neighborhood", records.layout.labels(where, records.profile.visit_level))
    return _budget(FailureOutlook(records, asked), plan.tested, plan.prices, planner.start, own, today, order)


def _budget(
    outlook: FailureOutlook,
    plan: OptimumResult | PlanResult,
    prices: Prices,
    start: pd.Timestamp,
    own: Flows,
    today: Flows,
    order: pd.DataFrame,
) -> Budget:
    records = outlook.records
    period_days = records.clock.period_days
    futures, periods = own.spent.shape
    edges: list[date] = [
        (start + period * pd.Timedelta(days=period_days)).date() for period in range(periods + 1)
    ]
    year = periods_in_a_year(period_days)
    practice = outlook.projection.practice
    repairs = own.repairs * max(practice.repairs_per_failure, 1) * practice.repairs
    parts = np.rint(own.replacements + repairs).astype(np.int64)
    stock = spares.plan_spares(
        parts, DatedWork(), practice, outlook.settings, min(year, periods), period_days
    )
    return Budget(
        records=records,
        plan=plan,
        prices=prices,
        years=cash.by_span(own, today, edges, year),
        whole=cash.by_span(own, today, edges, periods)[0],
        futures=futures,
        # Nothing is known of the time past the plan's end.
        spares=stock.replace(cover_days=min(stock.cover_days, periods * period_days)),
        work_order=order.reset_index(drop=True),
        forecast=outlook.tested,
        risk=outlook.expected_by_location,
    )
