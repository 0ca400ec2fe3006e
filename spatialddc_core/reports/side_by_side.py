"""Saved runs, or saved scenarios, in one table."""

from collections.abc import Iterable, Sequence

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.policy.outcomes import LABELS
from spatialddc_core.reports.formats import Table, number, span
from spatialddc_core.reports.policy_text import backtest_errors, example_words, lever_words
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


def compare_runs(runs: Sequence[Run]) -> Table:
    """Estimates with standard errors, then fit, then whichever settings differ."""
    results = [run.result() for run in runs]
    if not results or any("table" not in result for result in results):
        raise InputError("Choose finished estimations to compare.")
    chosen = [{**result["rules"], **result["settings"]} for result in results]
    differing = [key for key in chosen[0] if any(other.get(key) != chosen[0][key] for other in chosen)]
    labels = {row["name"]: row["label"] for result in results for row in result["table"]}
    columns = []
    for result, settings in zip(results, chosen, strict=True):
        estimates = {
            row["name"]: f"{number(row['estimate'])} ({number(row['se'])})" for row in result["table"]
        }
        columns.append(
            {
                "Dataset": result["sample"]["dataset"],
                **{f"{label} ({name})": estimates.get(name, "–") for name, label in labels.items()},
                "Log-likelihood": number(result["loglik"], ",.2f"),
                "Rows": f"{result['sample']['observations']:,}",
                "Converged": "yes" if result["converged"] else "no",
                **{
                    f"Setting: {key}": "default" if settings.get(key) is None else str(settings[key])
                    for key in differing
                },
            }
        )
    note = "Standard errors in brackets. Log-likelihoods compare only on the same rows."
    return Table("runs-compared", "Runs side by side", _columns([run.name for run in runs], columns), note)


def runs_headline(runs: Sequence[Run]) -> str:
    odds = [e["odds_ratio"][0] for run in runs for e in run.result()["effects"] if e["family"] == "gamma_lag"]
    if not odds:
        return "None of these runs has neighbors in its model."
    ends = span([min(odds), max(odds)], ".2f")
    return f"Across these runs, a neighbor's replacement multiplies the odds of one by {ends}."


def compare_scenarios(saved: Sequence[SavedScenario]) -> Table:
    if not saved:
        raise InputError("Choose saved scenarios to compare.")
    columns = []
    for scenario in saved:
        if scenario.problem:
            raise InputError(scenario.problem)
        plan = scenario.plan
        columns.append(
            {
                "Levers": lever_words(plan["levers"], plan["zones"]),
                "Outlook": f"{len(plan['dates'])} periods from {plan['dates'][0]}",
                "Model": f"{plan['model']}, {plan['dataset']}",
                **{label: number(plan["scenario"][name], ",.0f") for name, label in LABELS.items()},
                "Cost against the status quo": number(plan["change"]["cost"], ",.0f"),
                "90% band of that": span(plan["change"]["interval"]["cost"], ",.0f"),
                "Prices": example_words(plan).removesuffix(" prices") or "own",
                **backtest_errors(plan.get("backtest", {})),
            }
        )
    terms = [(s.dataset, s.plan["prices"], s.plan["dates"], s.plan["model"]) for s in saved]
    alike = all(other == terms[0] for other in terms)
    note = (
        "As saved."
        if alike
        else "As saved. Prices, dates or models differ, so compare each with its own status quo."
    )
    cells = _columns([scenario.name for scenario in saved], columns)
    return Table("scenarios-compared", "Scenarios side by side", cells, note, tuple(range(len(saved) + 1)))


def _columns(names: Sequence[str], columns: Sequence[dict[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=distinct(names)).T.reset_index(names="")
