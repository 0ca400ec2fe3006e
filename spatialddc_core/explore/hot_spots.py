"""Which tiles fail more, or less, than their zone, batch and age explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from spatialddc_core.explore.ledger import Array, Index, Mask
from spatialddc_core.panel.moments import ratio

FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True, eq=False)
class HotSpots:
    """A two-sided Poisson test of each tile's first failures, adjusted for the number of tiles tested."""

    observed: Array
    expected: Array

    @property
    def tested(self) -> Mask:
        return self.expected > 0

    @property
    def ratio(self) -> Array:
        return ratio(self.observed, self.expected)

    @cached_property
    def p_value(self) -> Array:
        at_most = special.pdtr(self.observed, self.expected)
        return np.where(self.tested, np.minimum(2 * np.minimum(self._at_least, at_most), 1), np.nan)

    @cached_property
    def q_value(self) -> Array:
        """Benjamini and Hochberg's adjustment, spelt out because scipy.stats takes a second to import."""
        order = np.argsort(self.p_value)[: self.tested.sum()]
        scaled = self.p_value[order] * len(order) / np.arange(1, len(order) + 1)
        adjusted = np.full(len(self.expected), np.nan)
        adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
        return adjusted

    @property
    def hot(self) -> Mask:
        """One failure is no pattern, however early it came."""
        return (self.q_value <= FALSE_DISCOVERY_RATE) & (self.observed > np.maximum(self.expected, 1))

    @property
    def cold(self) -> Mask:
        return (self.q_value <= FALSE_DISCOVERY_RATE) & (self.observed < self.expected)

    @property
    def verdict(self) -> list[str]:
        cases = [self.hot, self.cold, self.tested]
        return np.select(cases, ["Hot spot", "Cold spot", "Within chance"], "Not tested").tolist()

    def worst(self, count: int) -> Index:
        """The tiles above expectation, with the strongest evidence first."""
        order = np.lexsort((self.expected - self.observed, self._at_least, self.observed < 2))
        return order[(self.tested & (self.observed > self.expected))[order]][:count]

    @cached_property
    def _at_least(self) -> Array:
        return np.where(self.observed > 0, special.pdtrc(np.maximum(self.observed - 1, 0), self.expected), 1)
