"""Saved runs, or saved scenarios, in one table."""

from collections.abc import Iterable, Sequence

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.estimation.results import EstimateResult
from spatialddc_core.reports.backtest_text import error_cells
from spatialddc_core.reports.estimates_text import odds_words
from spatialddc_core.reports.formats import DisplayTable, number, span
from spatialddc_core.reports.lever_text import lever_words
from spatialddc_core.reports.policy_text import example_words
from spatialddc_core.reports.run_outcomes import best_fit, fit_verdict, why_incomparable
from spatialddc_core.store.runs import Run
from spatialddc_core.store.scenarios import SavedScenario

MOST = 12


def distinct(names: Iterable[str]) -> list[str]:
    """The names, numbered where they repeat."""
    found: list[str] = []
    for name in names:
        candidates = (name, *(f"{name} ({copy})" for copy in range(2, len(found) + 3)))
        found.append(next(candidate for candidate in candidates if candidate not in found))
    return found


def compare_runs(runs: Sequence[Run]) -> DisplayTable:
    """Estimates with standard errors, then fit, then whichever settings differ."""
    results = _estimates(runs)
    chosen = [result.rules.to_dict() | result.settings.to_dict() for result in results]
    differing = [key for key in chosen[0] if any(other[key] != chosen[0][key] for other in chosen)]
    labels = {row.name: row.label for result in results for row in result.table}
    comparable = why_incomparable([run.name for run in runs], results) is None
    columns = []
    for result, settings in zip(results, chosen, strict=True):
        estimates = {row.name: f"{number(row.estimate)} ({number(row.se)})" for row in result.table}
        columns.append(
            {
                "Dataset": result.sample.dataset,
                **{f"{label} ({name})": estimates.get(name, "–") for name, label in labels.items()},
                "Log-likelihood": number(result.loglik, ",.2f"),
                **_criteria(result, comparable),
                "Rows": f"{result.sample.observations:,}",
                "Converged": "yes" if result.converged else "no",
                **{
                    f"Setting: {key}": "default" if settings[key] is None else str(settings[key])
                    for key in differing
                },
            }
        )
    note = "Standard errors are in brackets."
    if comparable:
        note += (
            " AIC and BIC are at each model's maximum likelihood, and lower is better. They take rows as "
            "independent, which neighbors are not, so they overstate a lead."
        )
    return DisplayTable(
        "runs-compared", "Runs side by side", _columns([run.name for run in runs], columns), note
    )


def _criteria(result: EstimateResult, comparable: bool) -> dict[str, str]:
    fit = best_fit(result)
    if fit is None or not comparable:
        return {}
    return {"Parameters": str(fit.parameters), "AIC": number(fit.aic, ",.1f"), "BIC": number(fit.bic, ",.1f")}


def runs_headline(runs: Sequence[Run]) -> str:
    return fit_verdict(distinct(run.name for run in runs), _estimates(runs))


def runs_finding(runs: Sequence[Run]) -> str:
    effects = [effect for result in _estimates(runs) for effect in result.effects]
    odds = [effect.odds_ratio.value for effect in effects if effect.family == "gamma_lag"]
    if not odds:
        return "None of these runs has neighbors in its model."
    ends = odds_words(odds)
    if " to " not in ends:
        return f"Wherever it is in the model, a neighbor's replacement multiplies the odds of one by {ends}."
    return f"Across these runs, a neighbor's replacement multiplies the odds of one by {ends}."


def _estimates(runs: Sequence[Run]) -> list[EstimateResult]:
    results = [result for run in runs if isinstance(result := run.result(), EstimateResult)]
    if not results or len(results) < len(runs):
        raise InputError("Choose finished estimations to compare.")
    return results


def compare_scenarios(saved: Sequence[SavedScenario]) -> DisplayTable:
    if not saved:
        raise InputError("Choose saved scenarios to compare.")
    if problem := next((scenario.problem for scenario in saved if scenario.problem), None):
        raise InputError(problem)
    files = [scenario.opened() for scenario in saved]
    columns = [
        {
            "Levers": lever_words(plan.levers, plan.zones),
            "Outlook": f"{len(plan.dates)} periods from {plan.dates[0]}",
            "Model": f"{plan.model}, {plan.dataset}",
            **{label: number(total, ",.0f") for label, total in plan.scenario.labelled().items()},
            "Cost against the status quo": number(plan.change.cost, ",.0f"),
            "90% band of that": span(plan.change.interval.cost, ",.0f"),
            "Prices": example_words(plan.prices).removesuffix(" prices") or "own",
            **error_cells(plan.backtest),
        }
        for plan in (file.plan for file in files)
    ]
    terms = {(file.dataset, file.plan.prices, file.plan.dates, file.plan.model) for file in files}
    note = "As saved." + " Prices, dates or models differ, so compare each with its own status quo." * (
        len(terms) > 1
    )
    cells = _columns([scenario.name for scenario in saved], columns)
    return DisplayTable(
        "scenarios-compared", "Scenarios side by side", cells, note, tuple(range(len(saved) + 1))
    )


def _columns(names: Sequence[str], columns: Sequence[dict[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=distinct(names)).T.reset_index(names="")
