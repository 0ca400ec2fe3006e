"""The paper's search for the hybrid estimate, which asks the objective for nothing but its value."""

import numpy as np
from scipy import optimize

from spatialddc_core.estimation.objective import HybridFit, HybridObjective, moved, one_standard_error
from spatialddc_core.model.likelihood import Likelihood

# The search runs in units of standard errors, where the likelihood is a round bowl.
_FIRST_STEP = 0.5
_STEP_TOLERANCE = 0.01
_OBJECTIVE_TOLERANCE = 0.01


def nelder_mead(objective: HybridObjective, start: Likelihood, max_evaluations: int) -> HybridFit:
    scale = one_standard_error(start)
    size = len(start.theta)
    options = {
        "initial_simplex": np.vstack([np.zeros(size), _FIRST_STEP * np.eye(size)]),
        "xatol": _STEP_TOLERANCE,
        "fatol": _OBJECTIVE_TOLERANCE,
        "maxfev": max_evaluations,
    }
    search = optimize.minimize(
        lambda offset: objective(moved(start, scale @ offset)).value,
        np.zeros(size),
        method="Nelder-Mead",
        options=options,
    )
    return HybridFit(objective.best, bool(search.success), objective.evaluations)
