"""What the hybrid estimator minimizes: -loglik + gap' W gap, where gap = observed - simulated moments."""

from dataclasses import dataclass

import numpy as np

from spatialddc_core.estimation.matching import Matching
from spatialddc_core.estimation.replay import Replay
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.progress import Progress, Step, silent


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The objective at one set of parameters."""

    at: Likelihood
    simulated: Array
    moment_term: float

    @property
    def value(self) -> float:
        return self.moment_term - self.at.penalized


@dataclass(frozen=True, eq=False)
class HybridFit:
    """`slopes` are the moments', if the search measured them within a standard error of its end.

    `handed_over` is the number of evaluations after which Gauss-Newton gave way to Nelder-Mead, if it did.
    """

    trial: Evaluation
    converged: bool
    evaluations: int
    slopes: Array | None = None
    handed_over: int | None = None

    @property
    def at(self) -> Likelihood:
        return self.trial.at


class HybridObjective:
    """Every call simulates once, and is counted and reported. `weights` pick a resample."""

    def __init__(
        self, replay: Replay, matching: Matching, weights: Array | None = None, report: Progress = silent
    ) -> None:
        self.replay = replay
        self.matching = matching
        self.observed = matching.observed(weights)
        self.evaluations = 0
        self._best: Evaluation | None = None
        self._report = report

    def __call__(self, at: Likelihood) -> Evaluation:
        simulated = self.matching.moments(self.replay.counts(at).sum(axis=(0, 2)))
        gap = self.observed - simulated
        trial = Evaluation(at, simulated, float(gap @ self.matching.weight @ gap))
        self.evaluations += 1
        if self._best is None or trial.value < self._best.value:
            self._best = trial
        params = dict(zip(self.replay.model.names, self.best.at.theta.tolist(), strict=True))
        point = {"objective": self.best.value, **params}
        self._report(Step("Matching simulated moments", self.evaluations, point=point))
        return trial

    @property
    def best(self) -> Evaluation:
        assert self._best is not None
        return self._best

    def slopes(self, around: Evaluation, one_sided: bool = False) -> Array:
        """d simulated moments / d theta. Steps of a standard error reach over the simulation's small jumps."""
        steps = one_standard_error(around.at).T

        def after(steps: Array) -> Array:
            return np.array([self(moved(around.at, step)).simulated for step in steps])

        rises = after(steps) - around.simulated if one_sided else (after(steps) - after(-steps)) / 2
        return np.linalg.solve(steps, rises).T


def one_standard_error(at: Likelihood) -> Array:
    """Its columns are steps along which the likelihood is a round bowl."""
    return np.linalg.cholesky(np.linalg.inv(at.information))


def moved(at: Likelihood, step: Array) -> Likelihood:
    return Likelihood(at.problem, at.cells, at.theta + step, at.stages[0].value)
