"""Is the coordination real? Every check, by maximum likelihood with clustered standard errors."""

from functools import partial

import numpy as np

from spatialddc_core.errors import IdentificationError, InputError, SpatialDDCError
from spatialddc_core.estimation.bootstrap import bootstrap
from spatialddc_core.estimation.check_results import Check, RobustnessResult
from spatialddc_core.estimation.comparison import zone_differences
from spatialddc_core.estimation.estimation import Estimation
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.mle import fit_likelihood
from spatialddc_core.estimation.placebo import run_placebo
from spatialddc_core.estimation.settings import EstimationSettings, PlaceboSettings, RobustnessSettings
from spatialddc_core.estimation.variations import ZONES, Variation, variations
from spatialddc_core.estimation.verdict import BOOTSTRAP, verdict
from spatialddc_core.model.descriptions import GAMMAS
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.progress import Runner

_STARTS = 8
_START_SD = 2.0


def run_robustness(panel: Panel, settings: RobustnessSettings, runner: Runner) -> RobustnessResult:
    if settings.model == "baseline":
        raise InputError("The baseline model has no coordination to check. Choose another model.")
    settings = settings.replace(zone_gammas=False)
    shared = settings.model_dump(include={*ModelSettings.model_fields, "seed", "replications"})
    main = run_estimation(panel, EstimationSettings(**shared, method="mle", se="cluster"))
    others = list(variations(panel, settings))

    checks = [
        _fitted("Estimate", "As specified", main),
        _bootstrapped(main, runner),
        _placebo(panel, settings, runner),
    ]
    # Tasks may run on other machines, so they answer in JSON.
    for rows in runner.repeat(
        "Variations", len(others), lambda number: [check.to_dict() for check in _vary(main, others[number])]
    ):
        checks += map(Check.model_validate, rows)
    starts = runner.repeat("Starting points", _STARTS, lambda number: _from_random_start(main, number))
    checks.append(_from_starts(main, starts))

    return RobustnessResult(
        checks=checks,
        labels={name: main.table().loc[name, "label"] for name in GAMMAS},
        verdict={name: verdict(checks, name) for name in GAMMAS},
        sample=panel.summary(),
        credit=panel.records.profile.credit,
        rules=panel.rules.in_full(),
        settings=settings.in_full(),
    )


def _fitted(group: str, label: str, fit: Estimation, suffix: str = "") -> Check:
    if not fit.converged:
        return Check(group=group, label=label, problem="The search did not converge.")
    table = fit.table()[["estimate", "low", "high"]]
    lag, fail = (table.loc[name + suffix].tolist() for name in GAMMAS)
    return Check(
        group=group,
        label=label,
        gamma_lag=lag,
        gamma_fail=fail,
        loglik=fit.loglik,
        observations=len(fit.model.panel.rows),
        beta=fit.settings.beta,
    )


def _bootstrapped(main: Estimation, runner: Runner) -> Check:
    check = partial(Check, group="Estimate", label=BOOTSTRAP)
    try:
        found = bootstrap(main.model, main.at.theta, main.settings, runner).summary(main.model.names)
    except IdentificationError as error:
        return check(problem=str(error))
    lag, fail = ((main.params[name], *found.percentile_interval[name]) for name in GAMMAS)
    return check(
        gamma_lag=lag, gamma_fail=fail, detail=f"{found.replications} resamples, {found.failed} failed"
    )


def _placebo(panel: Panel, settings: PlaceboSettings, runner: Runner) -> Check:
    check = partial(Check, group="Placebo", label="Made-up neighbors")
    try:
        found = run_placebo(panel, settings, runner)
    except IdentificationError as error:
        return check(problem=str(error))
    lag, fail = ((found.mean[name], found.low[name], found.high[name]) for name in GAMMAS)
    return check(
        gamma_lag=lag,
        gamma_fail=fail,
        p_value=found.p_value,
        shuffles=found.draws - found.failed,
        detail=f"{found.draws} shuffles, {found.failed} failed",
    )


def _vary(main: Estimation, variation: Variation) -> list[Check]:
    panel = main.model.panel
    try:
        if variation.rules:
            panel = build_panel(panel.records, **{**dict(panel.rules), **variation.rules})
        fit = run_estimation(panel, main.settings.replace(**variation.settings))
    except SpatialDDCError as error:
        return [Check(group=variation.group, label=variation.label, problem=str(error))]
    if variation.group != ZONES:
        return [_fitted(variation.group, variation.label, fit)]
    equal = {
        name: fit.covariance.wald(fit.at.theta, zone_differences(fit.model, name)).p_value for name in GAMMAS
    }
    return [
        _fitted(ZONES, zone, fit, f"_zone{number}").replace(equal_p_value=equal)
        for number, zone in enumerate(panel.records.zones)
    ]


def _from_random_start(main: Estimation, number: int) -> list[float] | None:
    """The penalized log-likelihood reached, then the parameters."""
    rng = np.random.default_rng([main.settings.seed, 4, number])
    scale = _START_SD / np.array([max(term.values.max(), 1) for term in main.model.terms])
    try:
        found = fit_likelihood(main.model, start=rng.normal(main.at.theta, scale))
    except (IdentificationError, FloatingPointError):
        return None
    return [found.at.penalized, *found.at.theta.tolist()] if found.converged else None


def _from_starts(main: Estimation, outcomes: list[list[float] | None]) -> Check:
    """The best maximum found, with the range of all of them in place of an interval."""
    reached = np.array([[main.at.penalized, *main.at.theta], *filter(None, outcomes)])
    same = int((np.abs(reached[1:, 0] - main.at.penalized) < 1e-3).sum())
    best = reached[reached[:, 0].argmax()]
    columns = [main.model.names.index(name) + 1 for name in GAMMAS]
    lag, fail = ((best[at], reached[:, at].min(), reached[:, at].max()) for at in columns)
    return Check(
        group="Starting points",
        label=f"{len(outcomes)} random starts",
        gamma_lag=lag,
        gamma_fail=fail,
        detail=f"{same} reached the same maximum",
        better_maximum=bool(best[0] > main.at.penalized + 1e-3),
    )
