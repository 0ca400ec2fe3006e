"""Gamma-distributed multipliers with mean 1, which shrink a group's record toward what was expected of it."""

import numpy as np
from scipy.special import gammaln

from spatialddc_core.failures.service import Floats

# The variances that the multipliers may have. The first stands for none.
_VARIANCES = np.geomspace(1e-4, 10, 41)
# A variance counts only if it raises the log-likelihood by this much; most groupings mean nothing.
_WORTH_AN_EFFECT = 1.0
_CLASSES_A_DOUBLING = 12


def likeliest_variance(events: Floats, expected: Floats) -> float:
    """Of gamma multipliers with mean 1, by the negative binomial likelihood of the groups' events."""
    seen = expected > 0
    events = events[seen]
    expected = expected[seen]
    shape = 1 / _VARIANCES[:, None]
    if not events.any():
        return 0.0
    # Groups that expect about the same are taken together, which spares a logarithm for each and each variance.
    alike = (_CLASSES_A_DOUBLING * np.log2(np.maximum(expected, 1e-6) / 1e-6)).astype(np.int64)
    size, total, due = (np.bincount(alike, values) for values in (None, events, expected))
    mean = due / np.maximum(size, 1)
    counts, groups = np.unique(events[events > 0], return_counts=True)
    likelihood = (gammaln(counts + shape) - gammaln(shape) - counts * np.log(shape)) @ groups
    likelihood -= ((total + shape * size) * np.log1p(mean / shape)).sum(axis=1)
    best = int(likelihood.argmax())
    return float(_VARIANCES[best]) if likelihood[best] > likelihood[0] + _WORTH_AN_EFFECT else 0.0


def shrunk(events: Floats, expected: Floats, variance: float) -> Floats:
    """Each group's mean multiplier, given its record."""
    return (1 + variance * events) / (1 + variance * expected)
