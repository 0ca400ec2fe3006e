"""Failure rates in which thin cells borrow from related ones."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit, log_expit

from spatialddc_core.model.bellman import Array

# Log-normal prior on each component's scale: around one logit unit, give or take a factor of e.
_LOG_SCALE_SD = 1.0
_INTERCEPT_SD = 5.0


@dataclass(frozen=True, eq=False)
class ShrunkRates:
    """A hierarchical logit: each cell's log-odds of failing is a sum of normal components.

    The components are effects of zone, batch, their pair and an earlier failure, and random walks over
    age: one shared, one for each batch and one for each batch in each zone. Their scales maximize the
    Laplace-approximate marginal likelihood, so the data decide how alike the cells are.
    """

    covariance: Array

    @classmethod
    def tuned(cls, rows: Array, failures: Array) -> "ShrunkRates":
        components, seen = _components(rows.shape), np.flatnonzero(rows)
        observed = components[:, seen][:, :, seen]
        trials, events = rows.ravel()[seen], failures.ravel()[seen]

        def covariance(log_scales: Array, parts: Array) -> Array:
            return _INTERCEPT_SD**2 + np.tensordot(np.exp(2 * log_scales), parts, 1)

        def loss(log_scales: Array) -> float:
            evidence = _Posterior(covariance(log_scales, observed), trials, events).log_evidence
            return float(log_scales @ log_scales) / (2 * _LOG_SCALE_SD**2) - evidence

        start = np.zeros(len(components))
        best = optimize.minimize(
            loss, start, method="L-BFGS-B", bounds=[(-5, 3)] * len(start), options={"eps": 1e-5}
        )
        return cls(covariance(best.x, components))

    def rates(self, rows: Array, failures: Array) -> Array:
        cross, posterior = self._condition(rows, failures)
        return expit(cross @ posterior.weights).reshape(rows.shape)

    def draws(self, rows: Array, failures: Array, rng: np.random.Generator, count: int) -> Array:
        cross, posterior = self._condition(rows, failures)
        explained = linalg.solve_triangular(posterior.factor, posterior.root[:, None] * cross.T, lower=True)
        spread = self.covariance - explained.T @ explained + 1e-9 * np.eye(len(cross))
        log_odds = rng.multivariate_normal(cross @ posterior.weights, spread, count, method="cholesky")
        return expit(log_odds).reshape(count, *rows.shape)

    def _condition(self, rows: Array, failures: Array) -> tuple[Array, "_Posterior"]:
        seen = np.flatnonzero(rows)
        cross = self.covariance[:, seen]
        return cross, _Posterior(cross[seen], rows.ravel()[seen], failures.ravel()[seen])


def _components(shape: tuple[int, ...]) -> Array:
    zone, batch, age, fail = np.indices(shape).reshape(4, -1)
    same_zone, same_batch = zone[:, None] == zone, batch[:, None] == batch
    walk, failed = np.minimum.outer(age, age), np.outer(fail, fail)
    pair = same_zone & same_batch
    return np.array([same_zone, same_batch, pair, failed, walk, walk * same_batch, walk * pair], dtype=float)


class _Posterior:
    """Laplace's approximation for binomial counts with normal log-odds. The mode: covariance @ weights."""

    def __init__(self, covariance: Array, trials: Array, events: Array) -> None:
        log_odds = np.log((events + 0.5) / (trials - events + 0.5))
        for _ in range(200):
            p = expit(log_odds)
            self.root = np.sqrt(trials * p * (1 - p))
            self.factor = np.linalg.cholesky(np.eye(len(p)) + np.outer(self.root, self.root) * covariance)
            working = self.root * log_odds + (events - trials * p) / self.root
            self.weights = self.root * linalg.cho_solve((self.factor, True), working, check_finite=False)
            step = covariance @ self.weights - log_odds
            log_odds = log_odds + np.clip(step, -2, 2)
            if np.abs(step).max(initial=0) < 1e-8:
                break
        fit = events @ log_expit(log_odds) + (trials - events) @ log_expit(-log_odds)
        self.log_evidence = float(fit - self.weights @ log_odds / 2 - np.log(np.diag(self.factor)).sum())
