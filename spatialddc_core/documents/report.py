"""Any result as a report, or as text for a terminal."""

from spatialddc_core.documents import estimates, forecasts, optimum, plans
from spatialddc_core.documents.parts import Report
from spatialddc_core.estimation.check_results import PlaceboResult, RobustnessResult
from spatialddc_core.estimation.results import EstimateResult
from spatialddc_core.forecasting.results import ForecastResult
from spatialddc_core.policy.backtest_results import BacktestResult, Untested
from spatialddc_core.policy.optimum.results import OptimumResult
from spatialddc_core.policy.results import PlanResult, SearchResult
from spatialddc_core.reports import backtest_text, policy_text
from spatialddc_core.store.runs import RunResult

AnyResult = RunResult | PlanResult | ForecastResult | BacktestResult | Untested


def report(result: AnyResult) -> Report:
    match result:
        case EstimateResult():
            return estimates.estimate_report(result)
        case RobustnessResult():
            return estimates.checks_report(result)
        case PlaceboResult():
            return estimates.placebo_report(result)
        case SearchResult():
            return plans.search_report(result)
        case OptimumResult():
            return optimum.optimum_report(result)
        case PlanResult():
            return plans.plan_report(result)
        case ForecastResult():
            return forecasts.forecast_report(result)
        case BacktestResult() | Untested():
            return plans.backtest_report(result)


def as_text(result: AnyResult) -> str:
    match result:
        case PlanResult():
            return policy_text.as_text(result)
        case BacktestResult() | Untested():
            return backtest_text.as_text(result)
        case _:
            return str(report(result))
