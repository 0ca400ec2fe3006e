"""The model without coordination against the model with it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from spatialddc_core.errors import IdentificationError
from spatialddc_core.estimation.covariance import cluster_covariance
from spatialddc_core.estimation.mle import fit_likelihood
from spatialddc_core.estimation.results import HypothesisTest, ModelComparison, ModelFit
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.descriptions import GAMMAS
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.panel.moments import Count


@dataclass(frozen=True, eq=False)
class Pair:
    """`fits` holds "baseline" and "spatial", unless the data cannot identify one; `problem` then says why."""

    fits: dict[str, tuple[FacilityModel, Likelihood]]
    problem: str | None

    def with_fit(self, model: FacilityModel, at: Likelihood) -> "Pair":
        side = "spatial" if any(term.is_coordination for term in model.terms) else "baseline"
        return replace(self, fits={**self.fits, side: (model, at)})


def fit_pair(model: FacilityModel, theta: Array) -> Pair:
    """Both by maximum likelihood, so that the likelihood ratio is what its name says."""
    known = dict(zip(model.names, theta, strict=True))
    fits = {}
    problem = None
    for side in ("baseline", "spatial"):
        variant = model.with_coordination(side == "spatial")
        try:
            start = np.array([known.get(name, 0.0) for name in variant.names])
            fits[side] = (variant, fit_likelihood(variant, start=start).at)
        except IdentificationError as error:
            problem = f"The {side} model cannot be fitted for comparison. {error}"
    return Pair(fits, problem)


def compare(pair: Pair) -> ModelComparison:
    models = {}
    null = None
    for side, (model, at) in pair.fits.items():
        rows, replaced = model.counts()[[Count.ROWS, Count.REPLACED]]
        null = special.xlogy(replaced, replaced / rows) + special.xlogy(rows - replaced, 1 - replaced / rows)
        size = len(at.theta)
        models[side] = ModelFit(
            parameters=size,
            loglik=at.loglik,
            aic=2 * size - 2 * at.loglik,
            bic=size * np.log(rows) - 2 * at.loglik,
            pseudo_r2=1 - at.loglik / null,
            params=dict(zip(model.names, at.theta.tolist(), strict=True)),
        )
    tests = {} if pair.problem else _tests(pair.fits["baseline"][1], *pair.fits["spatial"])
    return ModelComparison(problem=pair.problem, models=models, tests=tests, null_loglik=null)


def _tests(baseline: Likelihood, model: FacilityModel, at: Likelihood) -> dict[str, HypothesisTest]:
    gammas = np.eye(len(at.theta))[[term.is_coordination for term in model.terms]]
    ratio = max(2 * (at.penalized - baseline.penalized), 0.0)
    tests = {
        "likelihood_ratio": HypothesisTest(
            statistic=ratio, df=len(gammas), p_value=special.chdtrc(len(gammas), ratio)
        )
    }
    if model.evidence.clusters > 1:
        covariance = cluster_covariance(at, model)
        tests["wald"] = covariance.wald(at.theta, gammas)
        for family in GAMMAS:
            if len(differences := zone_differences(model, family)):
                tests[f"equal_{family}"] = covariance.wald(at.theta, differences)
    return tests


def zone_differences(model: FacilityModel, family: str) -> Array:
    """Restrictions that hold when a parameter is the same in every zone."""
    return np.diff(np.eye(len(model.terms))[[term.family == family for term in model.terms]], axis=0)
