"""Counts and exposure for each tile of the floor, or each location."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.explore.grids import FloorPlan
from spatialddc_core.explore.hot_spots import HotSpots
from spatialddc_core.explore.ledger import Array, Index
from spatialddc_core.explore.risk import risk_of
from spatialddc_core.explore.selection import Selection
from spatialddc_core.panel.moments import ratio


@dataclass(frozen=True, eq=False)
class Totals:
    """`tile` gives each location's tile among `size`. A location with tile `size` is left out."""

    selection: Selection
    tile: Index
    size: int

    @classmethod
    def for_floor(cls, floor: FloorPlan, selection: Selection) -> "Totals":
        return cls(selection, floor.tile, len(floor.grid))

    @classmethod
    def for_locations(cls, locations: Index, selection: Selection) -> "Totals":
        tile = np.full(len(selection.records.layout), len(locations))
        tile[locations] = np.arange(len(locations))
        return cls(selection, tile, len(locations))

    @cached_property
    def failures(self) -> Array:
        return self._sum(self.selection.failures.location[self.selection.failed])

    @cached_property
    def replacements(self) -> Array:
        return self._sum(self.selection.stays.location[self.selection.replaced])

    @cached_property
    def unit_years(self) -> Array:
        return self._over_exposure(1.0)

    @property
    def failure_rate(self) -> Array:
        return 100 * ratio(self.failures, self.unit_years)

    @property
    def replacement_rate(self) -> Array:
        return 100 * ratio(self.replacements, self.unit_years)

    @cached_property
    def mean_age(self) -> Array:
        """Service time, averaged over units and over the dates."""
        midway = self.selection.entry_age + self.selection.exposure / 2
        return ratio(self._over_exposure(midway), self.unit_years)

    def batch_share(self, batch: int) -> Array:
        return 100 * ratio(self._over_exposure(self.selection.stays.batch == batch), self.unit_years)

    @property
    def in_view(self) -> NDArray[np.bool_]:
        return self.unit_years + self.failures + self.replacements > 0

    @cached_property
    def hot_spots(self) -> HotSpots:
        if not self.selection.records.profile.knows_fleet:
            return HotSpots(np.zeros(self.size), np.zeros(self.size))
        risk = risk_of(self.selection)
        return HotSpots(self._sum(risk.location, risk.failed), self._sum(risk.location, risk.expected))

    def columns(self) -> dict[str, NDArray]:
        if not self.selection.records.profile.knows_fleet:
            return {"failures": self.failures.astype(int)}
        return {
            "failures": self.failures.astype(int),
            "replacements": self.replacements.astype(int),
            "unit_years": self.unit_years.round(4),
            "mean_age_years": self.mean_age.round(3),
        }

    def _over_exposure(self, values: NDArray | float) -> Array:
        return self._sum(self.selection.stays.location, self.selection.exposure * values)

    def _sum(self, locations: Index, weights: NDArray | None = None) -> Array:
        return np.bincount(self.tile[locations], weights, self.size + 1)[:-1].astype(float)
