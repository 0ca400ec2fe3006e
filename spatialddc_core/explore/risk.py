"""Time at risk of a first failure, by zone, batch and age.

Only a unit's first failure counts, and its exposure stops there. One faulty unit can log a hundred
errors, which says nothing about the cabinet it sits in.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from spatialddc_core.explore.ledger import Array, Index, Mask
from spatialddc_core.explore.selection import Selection
from spatialddc_core.panel.moments import ratio

_BINS_PER_AGE_STEP = 4
_MOST_AGE_BINS = 80


@dataclass(frozen=True, eq=False)
class TimeAtRisk:
    """One entry for each stay at risk. Ages are in bins of equal width, as fractions."""

    location: Index
    group: Index
    entry: Array
    exit: Array
    failed: Mask
    shape: tuple[int, int, int]

    @cached_property
    def observed(self) -> Array:
        """First failures by (zone, batch, age bin)."""
        return self._by_bin(self.exit, self.failed)

    @cached_property
    def exposure(self) -> Array:
        """Time at risk by (zone, batch, age bin)."""
        return np.maximum(self._lived(self.exit) - self._lived(self.entry), 0)

    @cached_property
    def expected(self) -> Array:
        """Each stay's first failures at the rates of all units of its zone, batch and age."""
        hazard = np.nan_to_num(ratio(self.observed, self.exposure))
        before = hazard.cumsum(axis=2) - hazard

        def cumulative(age: Array) -> Array:
            cell, part = self._locate(age)
            return before.ravel()[cell] + hazard.ravel()[cell] * part

        return np.maximum(cumulative(self.exit) - cumulative(self.entry), 0)

    def zone_ratio(self, zone: int, reference: int) -> float:
        """The Mantel-Haenszel ratio of two zones' rates, among units of the same batch and age."""
        total = self.exposure[zone] + self.exposure[reference]
        top, bottom = (
            np.nansum(ratio(self.observed[own] * self.exposure[other], total))
            for own, other in ((zone, reference), (reference, zone))
        )
        return float(top / bottom) if bottom else np.nan

    def _locate(self, age: Array) -> tuple[Index, Array]:
        """The bin that holds each age, and how far into it. A bin includes its upper end."""
        index = np.maximum(np.ceil(age) - 1, 0)
        return self.group * self.shape[2] + index.astype(np.int64), age - index

    def _by_bin(self, age: Array, weights: Array | Mask | None) -> Array:
        return (
            np.bincount(self._locate(age)[0], weights, np.prod(self.shape)).reshape(self.shape).astype(float)
        )

    def _lived(self, age: Array) -> Array:
        """The time in each bin that lives from 0 to `age` add up to."""
        count = self._by_bin(age, None)
        older = count.sum(axis=2, keepdims=True) - count.cumsum(axis=2)
        return older + self._by_bin(age, self._locate(age)[1])


@lru_cache(maxsize=2)
def risk_of(selection: Selection) -> TimeAtRisk:
    records = selection.records
    stays = selection.stays
    failures = selection.failures
    counted = selection.kinds[failures.kind] & (failures.stay >= 0)
    first = np.full(len(records.serials), np.inf)
    np.minimum.at(first, failures.unit[counted], failures.day[counted])
    failed = np.zeros(len(stays.unit), dtype=bool)
    failed[failures.stay[counted & (failures.day == first[failures.unit]) & selection.failed]] = True

    entry = selection.entry_age
    leaving = stays.age + stays.years_by(np.minimum(first[stays.unit], selection.until))
    at_risk = selection.kept & (leaving > entry)
    oldest = leaving[at_risk].max(initial=0)
    width = max(records.profile.sample.age_step_years / _BINS_PER_AGE_STEP, oldest / _MOST_AGE_BINS)
    return TimeAtRisk(
        location=stays.location[at_risk],
        group=(stays.zone * len(records.batches) + stays.batch)[at_risk],
        entry=entry[at_risk] / width,
        exit=leaving[at_risk] / width,
        failed=failed[at_risk],
        shape=(len(records.zones), len(records.batches), int(oldest / width) + 1),
    )
