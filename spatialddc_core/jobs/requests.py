"""The kinds of run: how each is checked, named and computed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from spatialddc_core.errors import InputError
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.placebo import PlaceboSettings, run_placebo
from spatialddc_core.estimation.robustness import RobustnessSettings, run_robustness
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.policy.search import find_cheapest
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.policy.sources import planner_for
from spatialddc_core.progress import Runner, Step
from spatialddc_core.records.records import Records
from spatialddc_core.settings import Settings
from spatialddc_core.store import datasets, files, runs
from spatialddc_core.version import __version__


@dataclass(frozen=True)
class Kind:
    title: str
    settings: type[Settings]
    compute: Callable[[Records, Mapping[str, Any], Any, Runner], dict[str, Any]]


def _estimate(panel: Panel, settings: EstimationSettings, runner: Runner) -> dict[str, Any]:
    estimate = run_estimation(panel, settings, runner)
    runner.report(Step("Checking the fit"))
    return estimate.to_dict()


def _on_panel(
    compute: Callable[[Panel, Any, Runner], dict[str, Any]],
) -> Callable[[Records, Mapping[str, Any], Any, Runner], dict[str, Any]]:
    return lambda records, rules, settings, runner: compute(build_panel(records, **rules), settings, runner)


def _search(records: Records, rules: Mapping[str, Any], scenario: Scenario, runner: Runner) -> dict[str, Any]:
    planner = planner_for(records, scenario, build_panel(records, **rules).rules if rules else None)
    return find_cheapest(planner, scenario.levers, scenario.prices, runner)


KINDS = {
    "estimate": Kind("Estimation", EstimationSettings, _on_panel(_estimate)),
    "robustness": Kind("Coordination checks", RobustnessSettings, _on_panel(run_robustness)),
    "placebo": Kind("Placebo", PlaceboSettings, _on_panel(run_placebo)),
    "search": Kind("Cheapest policy", Scenario, _search),
}


def new_request(
    kind: str, dataset: str, rules: Mapping[str, Any], settings: Mapping[str, Any], name: str | None = None
) -> dict[str, Any]:
    """Check everything that can be checked before queueing, and spell out every default."""
    records, checked = datasets.load(dataset), KINDS[kind].settings(**settings).to_dict()
    try:
        sample = build_panel(records, **rules).rules.to_dict()
    except InputError:
        # A search can do without the choice model, and so without a sample.
        if rules or kind != "search":
            raise
        sample = {}
    return {
        "kind": kind,
        "name": files.checked_name(name or _usual_name(KINDS[kind], checked, records, sample)),
        "dataset": dataset,
        "dataset_name": records.name,
        "data_sha256": records.sha256,
        "rules": sample,
        "settings": checked,
        "version": __version__,
    }


def _usual_name(kind: Kind, settings: Mapping[str, Any], records: Records, sample: Mapping[str, Any]) -> str:
    """The model and method, then whatever else departs from the defaults."""
    profile, final = records.profile, records.clock.complete_periods - 1
    unless_set = {"first": 0, "last": final, "neighborhood": profile.neighborhood}
    usual = kind.settings().to_dict() | unless_set | profile.sample.model_dump(mode="json", exclude_none=True)
    parts = [settings[key] for key in ("model", "method") if key in settings]
    for key, value in {**settings, **sample}.items():
        if value != usual[key] and key not in ("model", "method") and not isinstance(value, dict):
            parts.append(key if value is True else f"{key} {value}")
    return f"{kind.title}: {', '.join(parts)}"[:120]


def again(run: runs.Run) -> dict[str, Any]:
    if run.state == "damaged":
        raise InputError(str(run.problem))
    return new_request(*(run.request[key] for key in ("kind", "dataset", "rules", "settings", "name")))


def checks_of(run: runs.Run) -> dict[str, Any]:
    """The coordination checks for an estimation's own sample and model."""
    if run.request.get("kind") != "estimate":
        raise InputError(f"Run {run.id} is not an estimation.")
    shared = {key: run.request["settings"][key] for key in ("model", "beta", "p_nbr", "decommission", "seed")}
    return new_request("robustness", run.request["dataset"], run.request["rules"], shared)


def compute(request: Mapping[str, Any], runner: Runner) -> dict[str, Any]:
    runner.report(Step("Building the sample"))
    kind, records = KINDS[request["kind"]], datasets.load(request["dataset"])
    if records.sha256 != request["data_sha256"]:
        raise InputError(f"The records of {request['dataset_name']} changed after this run was requested.")
    return kind.compute(records, request["rules"], kind.settings(**request["settings"]), runner)
