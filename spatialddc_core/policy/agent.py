"""A fitted model with draws of what it is unsure about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialddc_core.estimation import identification
from spatialddc_core.estimation.estimation import Estimation
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.facility_model import FacilityModel, ModelSettings
from spatialddc_core.model.states import Beliefs
from spatialddc_core.panel.panel import Panel

_DRAWS = 50


@dataclass(frozen=True, eq=False)
class Draws:
    """Errors of the utility parameters, and whole failure-rate tables, stacked along the first axis."""

    errors: Array
    hazard: Array


@dataclass(frozen=True, eq=False)
class FittedAgent:
    model: FacilityModel
    theta: Array
    covariance: Array
    notes: tuple[str, ...] = ()

    @classmethod
    def from_estimation(cls, fit: Estimation) -> "FittedAgent":
        return cls.from_parameters(fit.model, fit.at.theta, fit.covariance.matrix, fit.converged)

    @classmethod
    def from_parameters(
        cls, model: FacilityModel, theta: Array, covariance: Array, converged: bool
    ) -> "FittedAgent":
        # A parameter that the data only bound has no spread worth drawing from.
        known = ~np.array(identification.bounded_only(model))
        notes = [] if converged else ["The fit behind this forecast did not converge."]
        return cls(
            model, theta, covariance * np.outer(known, known), (*notes, *identification.cautions(model))
        )

    @classmethod
    def by_likelihood(cls, panel: Panel, settings: ModelSettings) -> "FittedAgent":
        """By maximum likelihood, with clustered errors wherever there is more than one cluster."""
        shared = settings.model_dump(include=set(ModelSettings.model_fields))
        se = "cluster" if panel.cluster.any() else "hessian"
        return cls.from_estimation(run_estimation(panel, EstimationSettings(**shared, method="mle", se=se)))

    @cached_property
    def beliefs(self) -> Beliefs:
        return self.model.beliefs()

    @property
    def failures_are_final(self) -> bool:
        """No failed unit was ever kept, so nothing shows that one would work again."""
        return any(identification.bounded_only(self.model))

    def drawn(self, draws: int, seed: int) -> Draws:
        """Errors come in mirrored pairs, so that their mean is zero."""
        rng = np.random.default_rng([seed, 5])
        model = self.model
        pairs = min(draws, _DRAWS) // 2
        errors = rng.multivariate_normal(
            np.zeros(len(self.theta)), self.covariance, pairs, check_valid="ignore"
        )
        hazard = model.hazard_rule.draws(*model.failure_counts(), rng, 2 * pairs)
        return Draws(np.concatenate([errors, -errors]), hazard)
