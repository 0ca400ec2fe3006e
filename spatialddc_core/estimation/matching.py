"""The moments that the hybrid estimator matches, and their weights."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spatialddc_core import limits
from spatialddc_core.errors import IdentificationError
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.panel import moments
from spatialddc_core.panel.moments import Count

_WEIGHT_RESAMPLES = 500


def resample_weights(clusters: int, rng: np.random.Generator) -> Array:
    """How many times each cluster is drawn in one block-bootstrap resample."""
    return np.bincount(rng.integers(clusters, size=clusters), minlength=clusters).astype(np.float64)


class Matching:
    """M1, M3, M4 and, if asked for, M2 in each period. A moment that the data leave undefined is dropped."""

    def __init__(self, model: FacilityModel, settings: EstimationSettings) -> None:
        self._settings = settings
        panel = model.panel
        clusters = model.evidence.clusters
        names = ["m1", "m3", "m4"]
        self._by_cluster = model.evidence.counts.T[:, None]
        if settings.with_m2:
            periods = panel.last - panel.first + 1
            cells = clusters * periods * len(Count)
            limits.check(cells, limits.LOCATION_PERIODS, "counts for M2", "Shorten the window.")
            group = panel.cluster * periods + panel.rows["period"].to_numpy() - panel.first
            counts = moments.count_rows(panel.rows, group, clusters * periods)
            self._by_cluster = counts.reshape(clusters, periods, -1)
            names += [f"m2_{period}" for period in range(panel.first, panel.last)]
        self._defined = np.isfinite(self._every_moment(self._by_cluster.sum(axis=0)))
        self.names = np.array(names)[self._defined].tolist()

    def moments(self, counts: NDArray) -> Array:
        """The moments of counts with shape (..., period, Count). One that nothing defines counts as 0."""
        return np.nan_to_num(self._every_moment(counts)[..., self._defined])

    def observed(self, weights: Array | None = None) -> Array:
        counts = self._by_cluster
        return self.moments(counts.sum(axis=0) if weights is None else np.tensordot(weights, counts, 1))

    @cached_property
    def weight(self) -> Array:
        """W in gap' W gap: `moment_weight` times the identity, or half the moments' inverse covariance."""
        if self._settings.weighting == "paper":
            return self._settings.moment_weight * np.eye(len(self.names))
        rng = np.random.default_rng([self._settings.seed, 1])
        clusters = len(self._by_cluster)
        flat = np.ascontiguousarray(self._by_cluster.reshape(clusters, -1))
        totals = np.array([resample_weights(clusters, rng) @ flat for _ in range(_WEIGHT_RESAMPLES)])
        drawn = self.moments(totals.reshape(-1, *self._by_cluster.shape[1:]))
        # A moment that never varies, such as an M1 of exactly 0, has no precision to be weighed by.
        varies = np.ptp(drawn, axis=0) > 0
        if varies.sum() == 0 or clusters <= varies.sum():
            raise IdentificationError(
                f"{clusters} independent groups cannot show how precise {len(self.names)} moments are. "
                "Use the paper weighting."
            )
        weight = np.zeros((len(self.names), len(self.names)))
        weight[np.ix_(varies, varies)] = np.linalg.pinv(np.atleast_2d(np.cov(drawn[:, varies].T))) / 2
        return weight

    def influence(self) -> Array:
        """How much each cluster moves each moment, to first order."""
        total = self._by_cluster.sum(axis=0)
        step = 1e-4
        return (self.moments(total + step * self._by_cluster) - self.moments(total)) / step

    def _every_moment(self, counts: NDArray) -> Array:
        pooled = moments.target_vector(counts.sum(axis=-2))
        return (
            np.concatenate([pooled, moments.m2_by_period(counts)], -1) if self._settings.with_m2 else pooled
        )
