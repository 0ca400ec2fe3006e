"""A search for the hybrid estimate that simulates only to learn the moments and their slopes.

The likelihood's score and curvature are exact. With slopes J, a step solves

    (curvature + 2 J' W J) step = score + 2 J' W gap

Lengths are in the likelihood's standard errors.
"""

import math

import numpy as np

from spatialddc_core.estimation.objective import Evaluation, HybridFit, HybridObjective, moved
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.model.maximize import curvature

_TOLERANCE = 0.02
# Slopes are measured over one standard error, and trusted that far.
_REACH = 1.0
_LONGEST_STEP = 8.0


def gauss_newton(
    objective: HybridObjective, start: Likelihood, max_evaluations: int, one_sided: bool = False
) -> HybridFit:
    """`start` maximizes the likelihood. `one_sided` slopes take half the simulations."""
    here = objective(start)
    # Moving d costs d^2 / 2 of likelihood, and can gain no more than the whole moment term.
    if math.sqrt(2 * here.moment_term) < _TOLERANCE:
        return HybridFit(here, True, objective.evaluations)

    for_slopes = len(start.theta) * (1 if one_sided else 2)
    while objective.evaluations + for_slopes <= max_evaluations:
        anchor = here
        slopes = objective.slopes(anchor, one_sided)
        here, converged = _Descent(objective, anchor, slopes, max_evaluations).run()
        if converged:
            return HybridFit(here, True, objective.evaluations, slopes)
        if here.value >= anchor.value:
            break
    return HybridFit(objective.best, False, objective.evaluations)


class _Descent:
    """Steps on one set of slopes, which were measured at `anchor`."""

    def __init__(
        self, objective: HybridObjective, anchor: Evaluation, slopes: Array, max_evaluations: int
    ) -> None:
        self._objective = objective
        self._anchor = anchor
        self._slopes = slopes
        self._pull = 2 * slopes.T @ objective.matching.weight
        self._max_evaluations = max_evaluations

    def run(self) -> tuple[Evaluation, bool]:
        """Where it stopped, and whether that is the minimum."""
        here = self._anchor
        while self._length(here.at.theta - self._anchor.at.theta) <= _REACH:
            step = self._step(here)
            if self._length(step) < _TOLERANCE:
                return here, True
            better = self._along(here, step)
            if better is None:
                # The simulation jumps across the minimum. That is near enough if inside its own error.
                within_noise = self._length(step) < 1 / math.sqrt(self._objective.replay.draws)
                return here, within_noise and self._can_simulate()
            here = better
        return here, False

    def _along(self, here: Evaluation, step: Array) -> Evaluation | None:
        """The first improvement as the step is halved.

        Nearby, the objective's small jumps hide its slope, so there a point is better if less is left to go.
        """
        left = self._length(step)
        step = step * min(1.0, _LONGEST_STEP / left)
        while self._length(step) >= _TOLERANCE / 2 and self._can_simulate():
            trial = self._objective(moved(here.at, step))
            if self._length(step) > _REACH:
                if trial.value < here.value:
                    return trial
            elif self._length(self._step(trial)) < left - self._length(step) / 4:
                return trial
            step = step / 2
        return None

    def _step(self, trial: Evaluation) -> Array:
        downhill = trial.at.score + self._pull @ (self._objective.observed - trial.simulated)
        return np.linalg.solve(curvature(trial.at) + self._pull @ self._slopes, downhill)

    def _length(self, step: Array) -> float:
        return math.sqrt(step @ self._anchor.at.information @ step)

    def _can_simulate(self) -> bool:
        return self._objective.evaluations < self._max_evaluations
