"""How each cohort's mean rate would move as its units age and are renewed, were the curves all there is."""

import numpy as np
from scipy import special

from spatialddc_core.failures.hazard import Hazard
from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.practice import Practice
from spatialddc_core.simulation.renewal import Units

_MOST_TICKS = 16
_MOST_CELLS = 10_000
_CLASSES = 3


def mean_curves(
    hazard: Hazard, units: Units, weight: Floats, practice: Practice, steps: int, step_periods: int
) -> Floats:
    """By (step, cohort). `weight` is each position's multiple of its curve."""
    cohorts = units.zones * units.batches
    oldest = units.age.max()
    ticks = int(
        np.clip(
            _MOST_CELLS // (len(np.unique(units.zone)) * len(np.unique(units.batch)) * (oldest + 16)),
            1,
            _MOST_TICKS,
        )
    )
    ages = np.arange(int((oldest + steps * step_periods) * ticks) + 3) / ticks
    failing = np.diff(hazard.cumulative(ages))
    swaps = np.zeros(cohorts) if practice.swaps_per_failure is None else practice.swaps_per_failure
    # Units in bad places are renewed sooner, and so are younger. Each class holds an equal share of the weight.
    order = np.argsort(weight, kind="stable")
    rank = np.empty(len(weight), np.int64)
    rank[order] = np.minimum(
        _CLASSES * (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum(), _CLASSES - 1
    )
    typical = np.bincount(rank, weight**2, _CLASSES) / np.maximum(np.bincount(rank, weight, _CLASSES), 1e-300)
    leaving = (practice.replaced_share + swaps[:, None]) * failing * typical[:, None, None]
    if practice.by_age:
        leaving += np.diff(practice.by_age.cumulative(ages)) * practice.by_age.level
    staying = np.exp(-leaving)
    served = special.exprel(-leaving)
    cell = (rank * cohorts + units.cohort) * failing.shape[1] + np.rint(units.age * ticks).astype(np.int64)
    mass: Floats = np.bincount(cell, weight, leaving.size).reshape(leaving.shape)
    successor = np.arange(cohorts)
    successor[units.cohort] = units.zone * units.batches + units.stock
    follows = practice.refilled * np.eye(cohorts)[successor]
    met = served * failing * ticks
    rates, time = np.zeros((2, steps, cohorts))
    for tick in range(steps * step_periods * ticks):
        # A trace of every cohort, so that one with no units has the rate of new ones.
        mass[..., 0] += 1e-12
        rates[tick // (step_periods * ticks)] += np.vecdot(mass, met).sum(axis=0)
        time[tick // (step_periods * ticks)] += np.vecdot(mass, served).sum(axis=0)
        left = mass * staying
        renewed = (mass.sum(axis=2) - left.sum(axis=2)) @ follows
        mass[..., 1:] = left[..., :-1]
        mass[..., 0] = renewed
    return np.maximum(rates / np.maximum(time, 1e-300), 1e-300)
