"""Failure rates by (zone, batch, age, fail) from counts: the paper's rule."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spatialddc_core.model.bellman import Array

_SMOOTHING = 0.01


class HazardRule(Protocol):
    """Turns kept rows, and the failures that followed them, into rates.

    Counts are by (zone, batch, age, part of the age bin, fail); rates are for whole bins.
    """

    def rates(self, rows: Array, failures: Array) -> Array: ...

    def draws(self, rows: Array, failures: Array, rng: np.random.Generator, count: int) -> Array:
        """`count` tables that reflect how uncertain the rates are."""
        ...


@dataclass(frozen=True)
class CellFrequencies:
    """(failures + 0.01) / (rows + 0.02) in each cell.

    An empty cell takes the nearest age with rows in the same zone and fail state (the younger on a tie),
    failing that the value for working units, and failing that the facility's overall rate.
    """

    def rates(self, rows: Array, failures: Array) -> Array:
        rows, failures = rows.sum(axis=3), failures.sum(axis=3)
        return _fill((failures + _SMOOTHING) / (rows + 2 * _SMOOTHING), rows, failures)

    def draws(self, rows: Array, failures: Array, rng: np.random.Generator, count: int) -> Array:
        rows, failures = rows.sum(axis=3), failures.sum(axis=3)
        drawn = rng.beta(failures + _SMOOTHING, rows - failures + _SMOOTHING, (count, *rows.shape))
        return np.array([_fill(rates, rows, failures) for rates in drawn])


def _fill(rates: Array, rows: Array, failures: Array) -> Array:
    age = np.arange(rows.shape[-2])
    distance = np.where(rows[..., None, :, :] > 0, np.abs(age[:, None] - age)[..., None], np.inf)
    filled = np.take_along_axis(rates, distance.argmin(axis=-2), axis=-2)
    seen = rows.sum(axis=-2, keepdims=True) > 0
    overall = (failures.sum() + _SMOOTHING) / (rows.sum() + 2 * _SMOOTHING)
    return np.where(seen, filled, np.where(seen[..., :1], filled[..., :1], overall))
