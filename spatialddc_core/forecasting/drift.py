"""How each cohort's mean rate would move as its units age and are renewed, were the curves all there is."""

import numpy as np

from spatialddc_core.failures.hazard import Hazard
from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.practice import Practice
from spatialddc_core.simulation.renewal import Units

_MOST_TICKS, _MOST_CELLS = 16, 20_000


def mean_curves(
    hazard: Hazard, units: Units, weight: Floats, practice: Practice, steps: int, step_periods: int
) -> Floats:
    """By (step, cohort). `weight` is each position's multiple of its curve."""
    cohorts, oldest = units.zones * units.batches, units.age.max()
    ticks = int(np.clip(_MOST_CELLS // (len(np.unique(units.cohort)) * (oldest + 16)), 1, _MOST_TICKS))
    ages = np.arange(int((oldest + steps * step_periods) * ticks) + 3) / ticks
    failing = np.diff(hazard.cumulative(ages))
    swaps = np.zeros(cohorts) if practice.swaps_per_failure is None else practice.swaps_per_failure
    leaving = (practice.replaced_share + swaps[:, None]) * failing * weight.mean()
    if practice.by_age:
        leaving += np.diff(practice.by_age.cumulative(ages)) * practice.by_age.level
    staying = np.exp(-leaving)
    cell = units.cohort * failing.shape[1] + np.rint(units.age * ticks).astype(np.int64)
    mass: Floats = np.bincount(cell, weight, failing.size).reshape(failing.shape)
    successor = np.arange(cohorts)
    successor[units.cohort] = units.zone * units.batches + units.stock
    rates, time = np.zeros((2, steps, cohorts))
    for tick in range(steps * step_periods * ticks):
        # A trace of every cohort, so that one with no units has the rate of new ones.
        mass[:, 0] += 1e-12
        rates[tick // (step_periods * ticks)] += np.vecdot(mass, failing) * ticks
        time[tick // (step_periods * ticks)] += mass.sum(axis=1)
        left = mass * staying
        renewed = np.bincount(successor, (mass - left).sum(axis=1) * practice.refilled, cohorts)
        mass = np.column_stack([renewed, left[:, :-1]])
    return np.maximum(rates / time, 1e-300)
