"""The kinds of run: how each is checked, named and computed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spatialddc_core.disk import files
from spatialddc_core.errors import InputError
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.placebo import run_placebo
from spatialddc_core.estimation.results import EstimateResult
from spatialddc_core.estimation.robustness import run_robustness
from spatialddc_core.estimation.settings import EstimationSettings, PlaceboSettings, RobustnessSettings
from spatialddc_core.jobs import naming
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.policy.optimum.results import OptimumResult
from spatialddc_core.policy.optimum.settings import Request
from spatialddc_core.policy.optimum.solution import Solution
from spatialddc_core.policy.results import SearchResult
from spatialddc_core.policy.search import find_cheapest
from spatialddc_core.policy.settings import Prices, Scenario
from spatialddc_core.progress import Runner, Step
from spatialddc_core.records.records import Records
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.settings import Given, Settings
from spatialddc_core.store import datasets, facilities, planned
from spatialddc_core.store.fits import planner_for
from spatialddc_core.store.runs import Run, RunRequest, RunResult
from spatialddc_core.version import __version__

# From the records, the sample rules and the kind's own settings.
Compute = Callable[[Records, Given, Any, Runner], RunResult]


@dataclass(frozen=True)
class Kind:
    title: str
    settings: type[Settings]
    compute: Compute


def _on_panel(compute: Callable[[Panel, Any, Runner], RunResult]) -> Compute:
    return lambda records, rules, settings, runner: compute(build_panel(records, **rules), settings, runner)


def _estimate(panel: Panel, settings: EstimationSettings, runner: Runner) -> EstimateResult:
    estimation = run_estimation(panel, settings, runner)
    runner.report(Step("Checking the fit"))
    return estimation.result


def _search(records: Records, rules: Given, scenario: Scenario, runner: Runner) -> SearchResult:
    sample = build_panel(records, **rules).rules if rules else None
    return find_cheapest(planner_for(records, scenario, sample), scenario.levers, scenario.prices, runner)


def _optimize(records: Records, rules: Given, request: Request, runner: Runner) -> OptimumResult:
    if rules:
        raise InputError(f"{next(iter(rules))}: a plan uses all the records, so it takes no sample rules.")
    return Solution(
        records, request, planned.load(request.planned) if request.planned else None, runner
    ).studied


KINDS = {
    "estimate": Kind("Estimate", EstimationSettings, _on_panel(_estimate)),
    "robustness": Kind("Coordination checks", RobustnessSettings, _on_panel(run_robustness)),
    "placebo": Kind("Placebo", PlaceboSettings, _on_panel(run_placebo)),
    "search": Kind("Cheapest policy", Scenario, _search),
    "optimize": Kind("Plan", Request, _optimize),
}


def new_request(
    kind: str, dataset: str, rules: Given, settings: Given, name: str | None = None
) -> RunRequest:
    """Check everything that can be checked before queueing, and spell out every default."""
    dataset = datasets.resolved(dataset)
    records = datasets.load(dataset)
    if kind == "optimize":
        settings = facilities.with_terms(records, settings, Request.model_fields)
    checked = KINDS[kind].settings.parse(settings).to_dict()
    try:
        sample = build_panel(records, **rules).rules.to_dict() if rules or kind != "optimize" else {}
    except InputError:
        # A search can do without the choice model, and so without a sample.
        if rules or kind != "search":
            raise
        sample = {}
    return RunRequest(
        kind=kind,
        name=files.checked_name(name or _usual_name(KINDS[kind], checked, records, sample)),
        dataset=dataset,
        dataset_name=records.name,
        data_sha256=records.sha256,
        rules=sample,
        settings=checked,
        version=__version__,
        created=files.now(),
    )


def _usual_name(kind: Kind, settings: Given, records: Records, sample: Given) -> str:
    """The model and method, then whatever else departs from the defaults and the facility's saved prices."""
    profile = records.profile
    unless_set = {
        "first": 0,
        "last": records.clock.complete_periods - 1,
        "neighborhood": profile.neighborhood,
    }
    rules = SampleRules().to_dict() | unless_set | profile.sample.model_dump(mode="json", exclude_none=True)
    usual = kind.settings().to_dict()
    prices = facilities.with_terms(records, {}, Prices.model_fields)
    own = naming.departures(
        kind.settings.parse(settings), {**usual, **prices, "prices": {**Prices().to_dict(), **prices}}
    )
    sampled = naming.departures(SampleRules.parse(sample), rules) if sample else ()
    return naming.usual_name(kind.title, [*own, *sampled])


def again(run: Run) -> RunRequest:
    asked = run.request
    return new_request(asked.kind, asked.dataset, asked.rules, asked.settings, naming.untaken(asked.name))


def checks_of(run: Run) -> RunRequest:
    """The coordination checks for an estimation's own sample and model."""
    asked = run.request
    if asked.kind != "estimate":
        raise InputError(f"Run {run.id} is not an estimation.")
    shared = EstimationSettings.parse(asked.settings).model_dump(
        include={"model", "beta", "p_nbr", "decommission", "seed"}
    )
    return new_request("robustness", asked.dataset, asked.rules, shared)


def compute(request: RunRequest, runner: Runner) -> RunResult:
    runner.report(Step("Building the sample"))
    kind = KINDS[request.kind]
    records = datasets.load(request.dataset)
    if records.sha256 != request.data_sha256:
        raise InputError(f"The records of {request.dataset_name} changed after this run was requested.")
    return kind.compute(records, request.rules, kind.settings.parse(request.settings), runner)
