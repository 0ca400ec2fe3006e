"""The hybrid estimator: minimize -loglik + gap' W gap, where gap = observed - simulated moments."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from spatialddc_core.estimation.matching import Matching
from spatialddc_core.estimation.replay import Replay
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.progress import Progress, Step, silent

# The search runs in units of standard errors, where the likelihood is a round bowl.
_FIRST_STEP = 0.5
_STEP_TOLERANCE = 0.01
_OBJECTIVE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class HybridFit:
    at: Likelihood
    converged: bool
    evaluations: int
    simulated: Array
    moment_term: float


def fit_hybrid(
    start: Likelihood,
    replay: Replay,
    matching: Matching,
    settings: EstimationSettings,
    weights: Array | None = None,
    report: Progress = silent,
) -> HybridFit:
    """Nelder-Mead from the maximum-likelihood estimate. Every evaluation solves and simulates."""
    observed = matching.observed(weights)
    scale = _one_standard_error(start)
    size = len(start.theta)
    best: tuple[float, Likelihood, Array, float] = (np.inf, start, observed, 0.0)
    evaluations = 0

    def objective(offset: Array) -> float:
        nonlocal best, evaluations
        at = _moved(start, scale @ offset)
        simulated = _simulated(at, replay, matching)
        moment_term = float((observed - simulated) @ matching.weight @ (observed - simulated))
        value = moment_term - at.penalized
        evaluations = evaluations + 1
        if value < best[0]:
            best = (value, at, simulated, moment_term)
        point = {"objective": best[0], **dict(zip(replay.model.names, best[1].theta.tolist(), strict=True))}
        report(Step("Matching simulated moments", evaluations, point=point))
        return value

    options = {
        "initial_simplex": np.vstack([np.zeros(size), _FIRST_STEP * np.eye(size)]),
        "xatol": _STEP_TOLERANCE,
        "fatol": _OBJECTIVE_TOLERANCE,
        "maxfev": settings.max_evaluations,
    }
    search = optimize.minimize(objective, np.zeros(size), method="Nelder-Mead", options=options)
    return HybridFit(best[1], bool(search.success), evaluations, best[2], best[3])


def moment_slopes(at: Likelihood, replay: Replay, matching: Matching) -> Array:
    """d simulated moments / d theta. Steps of a standard error reach over the simulation's small jumps."""
    scale = _one_standard_error(at)
    rises = [
        _simulated(_moved(at, step), replay, matching) - _simulated(_moved(at, -step), replay, matching)
        for step in scale.T
    ]
    return np.linalg.solve(scale.T, np.array(rises) / 2).T


def _one_standard_error(at: Likelihood) -> Array:
    return np.linalg.cholesky(np.linalg.inv(at.information))


def _moved(at: Likelihood, step: Array) -> Likelihood:
    return Likelihood(at.problem, at.cells, at.theta + step, at.stages[0].value)


def _simulated(at: Likelihood, replay: Replay, matching: Matching) -> Array:
    return matching.moments(replay.counts(at).sum(axis=(0, 2)))
