"""Maximum likelihood by damped Newton steps (the outer loop of NFXP)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spatialddc_core.model.bellman import Array, Dynamics
from spatialddc_core.model.likelihood import Cells, Likelihood, Problem

_ITERATIONS = 200
_HALVINGS = 30
# The most that one step may move any log-odds.
_LONGEST_STEP = 10.0
# The gain in log-likelihood that one more Newton step would bring.
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Maximum:
    at: Likelihood
    converged: bool
    evaluations: int


def maximize(
    problem: Problem, cells: Cells, start: Array, watch: Callable[[Likelihood], None] | None = None
) -> Maximum:
    """Climb from `start`. `watch` sees each accepted point."""
    at = Likelihood(problem, cells, start)
    evaluations = 1
    for _ in range(_ITERATIONS):
        if watch:
            watch(at)
        step = _direction(at)
        if at.score @ step < 2 * _TOLERANCE:
            return Maximum(at, True, evaluations)
        step *= min(1.0, _LONGEST_STEP / np.abs(at.cell_gradient @ step).max(initial=1))
        for _ in range(_HALVINGS):
            trial = Likelihood(problem, cells, at.theta + step, at.stages[0].value)
            evaluations += 1
            # Near the top the true gain is below the rounding error of the sum.
            if trial.penalized >= at.penalized - 1e-12 * abs(at.penalized):
                break
            step /= 2
        else:
            break
        at = trial
    return Maximum(at, False, evaluations)


def reduced_form(problem: Problem, cells: Cells) -> Array:
    """The plain logit of choices on the design, which is the same problem with no future."""
    size = problem.keep_design.shape[-1]
    # With no future each state is a block of its own, which leaves no matrix to solve.
    keep, renew = (design.reshape(-1, 1, size) for design in (problem.keep_design, problem.replace_design))
    nowhere = np.zeros((len(keep), 1, 1))
    myopic = Problem(Dynamics(nowhere, nowhere, 0.0), keep, renew, 1, problem.precision)
    return maximize(myopic, replace(cells, state=cells.state % len(keep)), np.zeros(size)).at.theta


def curvature(at: Likelihood) -> Array:
    """Newton's where the likelihood is concave, and Fisher scoring's elsewhere."""
    return -at.hessian if np.linalg.eigvalsh(-at.hessian)[0] > 0 else at.information


def _direction(at: Likelihood) -> Array:
    return np.linalg.lstsq(curvature(at), at.score, rcond=1e-14)[0].astype(np.float64)
