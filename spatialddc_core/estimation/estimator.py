"""From a panel and settings to an `Estimation`."""

import time

from spatialddc_core.estimation import identification
from spatialddc_core.estimation.bootstrap import bootstrap
from spatialddc_core.estimation.covariance import MomentPart, cluster_covariance, hessian_covariance
from spatialddc_core.estimation.estimation import Estimation
from spatialddc_core.estimation.hybrid import fit_hybrid
from spatialddc_core.estimation.matching import Matching
from spatialddc_core.estimation.mle import fit_likelihood
from spatialddc_core.estimation.objective import HybridFit, HybridObjective
from spatialddc_core.estimation.replay import Replay
from spatialddc_core.estimation.results import Matched
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.facility_model import describe
from spatialddc_core.model.maximize import Maximum
from spatialddc_core.panel.panel import Panel
from spatialddc_core.progress import Runner, Step

# A change in the objective that no test or interval would notice.
_NEGLIGIBLE = 0.01


def run_estimation(panel: Panel, settings: EstimationSettings, runner: Runner | None = None) -> Estimation:
    started = time.perf_counter()
    runner = runner or Runner()
    runner.report(Step("Estimating failure rates"))
    model = describe(panel, settings)
    fit: Maximum | HybridFit = fit_likelihood(model, report=runner.report)
    notes = identification.cautions(model)
    moment_part = None
    converged = fit.converged
    matched = resampled = None
    if model.age_is_held:
        notes.append(
            "A straight line in age does not fit, so it is held level past the ages each batch has reached."
        )

    if settings.method == "hybrid":
        replay = Replay.of(model, settings.draws, settings.seed)
        matching = Matching(model, settings)
        fit = fit_hybrid(HybridObjective(replay, matching, report=runner.report), fit.at, settings)
        converged = converged and fit.converged
        matched = _matched(fit, matching)
        notes += _moment_notes(fit, settings)
        if fit.handed_over is not None:
            notes.append(
                f"Gauss-Newton had not settled by evaluation {fit.handed_over:,}, so Nelder-Mead went on from its "
                "best point. More simulated panels make the moments' slopes steadier."
            )
        if settings.se == "cluster":
            runner.report(Step("Computing standard errors"))
            slopes = HybridObjective(replay, matching).slopes(fit.trial) if fit.slopes is None else fit.slopes
            moment_part = MomentPart(slopes, matching.weight, matching.influence())

    if settings.se == "bootstrap":
        redrawn = bootstrap(model, fit.at.theta, settings, runner)
        covariance = redrawn.covariance
        resampled = redrawn.summary(model.names)
        if resampled.failed:
            notes.append(
                f"{resampled.failed} of {resampled.replications} bootstrap replications failed and are left out."
            )
    elif settings.se == "cluster":
        covariance = cluster_covariance(fit.at, model, moment_part)
    else:
        covariance = hessian_covariance(fit.at)
        notes.append(
            "Hessian standard errors treat rows as independent, and are too small if neighbors are not."
        )

    if not converged:
        notes.insert(0, f"The search did not converge in {fit.evaluations:,} evaluations. Do not rely on it.")
    seconds = time.perf_counter() - started
    return Estimation(
        model,
        settings,
        fit.at,
        covariance,
        converged,
        fit.evaluations,
        seconds,
        tuple(notes),
        matched,
        resampled,
    )


def _matched(fit: HybridFit, matching: Matching) -> Matched:
    return Matched(
        objective=fit.trial.value,
        moment_term=fit.trial.moment_term,
        observed=dict(zip(matching.names, matching.observed().tolist(), strict=True)),
        simulated=dict(zip(matching.names, fit.trial.simulated.tolist(), strict=True)),
    )


def _moment_notes(fit: HybridFit, settings: EstimationSettings) -> list[str]:
    term = fit.trial.moment_term
    if settings.weighting == "paper" and term < _NEGLIGIBLE:
        return [
            f"The moment term is {term:.1g} beside a likelihood term of {-fit.at.loglik:,.0f}, so it "
            "moves nothing: this is the maximum-likelihood estimate. Efficient weighting lets the moments count."
        ]
    return []
