"""Is the coordination real? Every check, by maximum likelihood with clustered standard errors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from spatialddc_core import limits
from spatialddc_core.errors import IdentificationError, InputError, SpatialDDCError
from spatialddc_core.estimation.bootstrap import bootstrap
from spatialddc_core.estimation.comparison import zone_differences
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.mle import fit_likelihood
from spatialddc_core.estimation.placebo import PlaceboSettings, run_placebo
from spatialddc_core.estimation.result import Estimate
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.estimation.variations import ZONES, Variation, variations
from spatialddc_core.estimation.verdict import BOOTSTRAP, verdict
from spatialddc_core.model.descriptions import GAMMAS
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.progress import Runner
from spatialddc_core.store.files import as_stored

Row = dict[str, Any]

_STARTS = 8
_START_SD = 2.0


class RobustnessSettings(PlaceboSettings):
    replications: int = Field(499, ge=10, le=limits.REPLICATIONS, description="Bootstrap resamples.")


def run_robustness(panel: Panel, settings: RobustnessSettings, runner: Runner) -> dict[str, Any]:
    """`checks` has a row for each, with [estimate, low, high] under each gamma's name, or a `problem`."""
    if settings.model == "baseline":
        raise InputError("The baseline model has no coordination to check. Choose another model.")
    settings = settings.replace(zone_gammas=False)
    shared = settings.model_dump(include={*ModelSettings.model_fields, "seed", "replications"})
    chosen = EstimationSettings(**shared, method="mle", se="cluster")
    main, others = run_estimation(panel, chosen), list(variations(panel, settings))

    checks = [_row("Estimate", "As specified", main)]
    checks.append(_or_problem("Estimate", BOOTSTRAP, lambda: _bootstrapped(main, runner)))
    checks.append(_or_problem("Placebo", "Made-up neighbors", lambda: _placebo(panel, settings, runner)))
    for rows in runner.repeat(
        "Variations", len(others), lambda number: as_stored(_vary(main, others[number]))
    ):
        checks += rows
    starts = runner.repeat("Starting points", _STARTS, lambda number: _from_random_start(main, number))
    checks.append(_starts_row(main, starts))

    labels = {name: main.table().loc[name, "label"] for name in GAMMAS}
    checks = as_stored(checks)
    return {
        "checks": checks,
        "labels": labels,
        "verdict": {name: verdict(checks, name) for name in GAMMAS},
        "sample": as_stored(panel.to_dict()),
        "credit": panel.records.profile.credit,
        "rules": panel.rules.to_dict(),
        "settings": settings.to_dict(),
    }


def _row(group: str, label: str, fit: Estimate, suffix: str = "") -> Row:
    if not fit.converged:
        return {"group": group, "label": label, "problem": "The search did not converge."}
    table = fit.table()[["estimate", "low", "high"]]
    gammas = {name: table.loc[name + suffix].tolist() for name in GAMMAS}
    size = {"loglik": fit.loglik, "observations": len(fit.model.panel.rows), "beta": fit.settings.beta}
    return {"group": group, "label": label, **gammas, **size}


def _or_problem(group: str, label: str, check: Callable[[], Row]) -> Row:
    try:
        return {"group": group, "label": label, **check()}
    except IdentificationError as error:
        return {"group": group, "label": label, "problem": str(error)}


def _bootstrapped(main: Estimate, runner: Runner) -> Row:
    summary = bootstrap(main.model, main.at.theta, main.settings, runner).to_dict(main.model.names)
    gammas = {name: [main.params[name], *summary["percentile_interval"][name]] for name in GAMMAS}
    return {**gammas, "detail": "{replications} resamples, {failed} failed".format(**summary)}


def _placebo(panel: Panel, settings: PlaceboSettings, runner: Runner) -> Row:
    found = run_placebo(panel, settings, runner)
    gammas = {name: [found[key][name] for key in ("mean", "low", "high")] for name in GAMMAS}
    return {
        **gammas,
        "p_value": found["p_value"],
        "shuffles": found["draws"] - found["failed"],
        "detail": "{draws} shuffles, {failed} failed".format(**found),
    }


def _vary(main: Estimate, variation: Variation) -> list[Row]:
    panel, group = main.model.panel, variation.group
    try:
        if variation.rules:
            panel = build_panel(panel.records, **{**dict(panel.rules), **variation.rules})
        fit = run_estimation(panel, main.settings.replace(**variation.settings))
    except SpatialDDCError as error:
        return [{"group": group, "label": variation.label, "problem": str(error)}]
    if group != ZONES:
        return [_row(group, variation.label, fit)]
    tests = {name: fit.covariance.wald(fit.at.theta, zone_differences(fit.model, name)) for name in GAMMAS}
    equal = {name: test["p_value"] for name, test in tests.items()}
    return [
        {**_row(group, zone, fit, f"_zone{number}"), "equal_p_value": equal}
        for number, zone in enumerate(panel.records.zones)
    ]


def _from_random_start(main: Estimate, number: int) -> list[float] | None:
    """The penalized log-likelihood reached, then the parameters."""
    rng = np.random.default_rng([main.settings.seed, 4, number])
    scale = _START_SD / np.array([max(term.values.max(), 1) for term in main.model.terms])
    try:
        found = fit_likelihood(main.model, start=rng.normal(main.at.theta, scale))
    except (IdentificationError, FloatingPointError):
        return None
    return [found.at.penalized, *found.at.theta.tolist()] if found.converged else None


def _starts_row(main: Estimate, outcomes: list[list[float] | None]) -> Row:
    """The best maximum found, with the range of all of them in place of an interval."""
    reached = np.array([[main.at.penalized, *main.at.theta], *filter(None, outcomes)])
    same = int((np.abs(reached[1:, 0] - main.at.penalized) < 1e-3).sum())
    best, columns = (
        reached[reached[:, 0].argmax()],
        {name: main.model.names.index(name) + 1 for name in GAMMAS},
    )
    return {
        "group": "Starting points",
        "label": f"{len(outcomes)} random starts",
        **{name: [best[at], reached[:, at].min(), reached[:, at].max()] for name, at in columns.items()},
        "detail": f"{same} reached the same maximum",
        "better_maximum": bool(best[0] > main.at.penalized + 1e-3),
    }
