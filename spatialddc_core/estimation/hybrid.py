"""The hybrid estimator: from the maximum-likelihood estimate, the chosen search minimizes its objective."""

from dataclasses import replace

from spatialddc_core.estimation.gauss_newton import gauss_newton
from spatialddc_core.estimation.nelder_mead import nelder_mead
from spatialddc_core.estimation.objective import HybridFit, HybridObjective
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.likelihood import Likelihood


def fit_hybrid(
    objective: HybridObjective, start: Likelihood, settings: EstimationSettings, resampled: bool = False
) -> HybridFit:
    """A resample makes do with one-sided slopes: their small bias is shared by all, and leaves the spread."""
    most = settings.max_evaluations
    if settings.optimizer == "nelder-mead":
        return nelder_mead(objective, start, most)
    fit = gauss_newton(objective, start, most, one_sided=resampled)
    if fit.converged or fit.evaluations == most:
        return fit
    # Noisy slopes can stall it. Giving up would drop the resamples that fit worst, and narrow the intervals.
    return replace(nelder_mead(objective, fit.at, most - fit.evaluations), handed_over=fit.evaluations)
