"""Each unit's own chance of failing, worked out and not simulated, so that small ones rank exactly."""

from collections.abc import Iterator

import numpy as np

from spatialddc_core.failures.exposure import Past
from spatialddc_core.failures.service import Floats, Ints
from spatialddc_core.simulation.renewal import DatedWork, Rates, Units, over_periods

_SLICES = 8
_GRID_POINTS = 32
_MOST_GRID_ENTRIES = 4_000_000


def unit_chances(
    units: Units, rates: Rates, periods: int, removal: Rates | None = None, listed: DatedWork | None = None
) -> Floats:
    """By position, for the unit now there. One that is taken out first, by `removal` or as `listed`, does not fail."""
    parts = max(_SLICES // periods, 1)
    leaves = np.full(len(units), np.inf)
    if listed is not None:
        np.minimum.at(leaves, listed.position, listed.time)
    past = np.broadcast_to(rates.past, len(Past))
    faded = np.where(units.past == Past.FAILED_LAST_PERIOD, Past.FAILED_EARLIER, units.past)
    # Doubt about the level is taken as one gamma multiplier, which makes a chance a little smaller.
    shock = over_periods(np.array(rates.shock, ndmin=3), periods).mean(axis=1)
    variance = np.broadcast_to(np.maximum(shock.var(axis=0), 1e-9), units.zones)[units.zone]
    total = np.zeros(len(units))
    chance = np.zeros(len(units))
    working = 1.0
    there = 1.0
    rivals = _rises(units, removal, periods, parts) if removal else None
    for number, rise in enumerate(_rises(units, rates, periods, parts)):
        own = rates.own * past[units.past if number < parts else faded]
        total += rise * own * np.clip(leaves * parts - number, 0, 1)
        still = np.exp(-np.log1p(variance * total) / variance)
        stays = np.exp(-next(rivals) / 2) if rivals else 1.0
        chance += (working - still) * there * stays
        working = still
        there = there * stays**2
    return chance


def expected_by_position(units: Units, rates: Rates, chance: Floats, by_zone: Floats) -> Floats:
    """Share out each zone's forecast: first to the units now there, and the rest, which is repeats and their
    successors', to where a first failure is likely and the place is bad.
    """

    def in_zone(values: Floats) -> Floats:
        return np.maximum(np.bincount(units.zone, values, units.zones), 1e-300)[units.zone]

    again = (chance + 1e-6) * rates.place * rates.own
    first = chance * np.minimum(by_zone[units.zone] / in_zone(chance), 1)
    return first + np.maximum(by_zone[units.zone] - in_zone(first), 0) * again / in_zone(again)


def _rises(units: Units, rates: Rates, periods: int, parts: int) -> Iterator[Floats]:
    """The hazard that each unit meets in each part of each period, before its own multipliers."""
    cohorts = units.zones * units.batches
    oldest = units.age.max() + periods + 1
    cohort = units.cohort
    points = int(np.clip(_MOST_GRID_ENTRIES // (cohorts * oldest), 1, _GRID_POINTS))
    ages = np.arange(int(oldest * points) + 2) / points
    table = np.broadcast_to(rates.cumulative(ages), (cohorts, len(ages))).ravel()
    level = np.broadcast_to(over_periods(np.array(rates.level, ndmin=2), periods), (periods, cohorts))
    start = cohort * len(ages) + units.age * points

    def cumulative(time: float) -> Floats:
        exact = start + time * points
        index: Ints = exact.astype(np.int64)
        return table[index] + (exact - index) * (table[index + 1] - table[index])

    before = cumulative(0)
    for number in range(periods * parts):
        after = cumulative((number + 1) / parts)
        yield (after - before) * level[number // parts, cohort] * rates.place
        before = after
