"""The compiled simulation of interacting neighborhoods: arrays in, counts out.

Locations are in the order of `columns.py`. Each period has three passes: find each location's table
entry, fetch it, then decide and update. The first and third have no branches or look-ups, so they
compile to vector instructions. Indexes are unsigned to spare numba's negative-index checks, and
results are cast to 32 bits because numba would widen them.

Random numbers are a hash of (key, location), with a key for each draw, period and purpose. They do
not depend on the policy or on which thread runs the draw.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy import uint32 as u32
from numpy import uint64 as u64
from numpy.typing import NDArray

from spatialddc_core.panel.moments import Count

Words = NDArray[np.uint32]

# A location's state is one word: three flags, then its age in fractions of a bin.
FAILED, REPLACED_BEFORE, FAILED_BEFORE = 1, 2, 4
AGE_SHIFT = 3
BIN_SHIFT = 25
# Probabilities are thresholds on 31 random bits, so that 0 and 1 are both exact.
CERTAIN = 2**31

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_inlined = numba.njit(inline="always")


class Shape(NamedTuple):
    """The facility, by column. The two `seen_by` arrays are a CSR matrix, empty when there is none."""

    layers: NDArray[np.uint64]
    height: Words
    zone: Words
    site: Words
    neighbors: Words
    seen_by_start: NDArray[np.uint64]
    seen_by: Words


class Start(NamedTuple):
    """The first period. `cohort` is a location's lowest state index.

    `newest` is a column's cohort after a replacement. `failing` has a row of first-period failure
    thresholds for each table.
    """

    state: Words
    cohort: Words
    newest: Words
    failing: Words
    replaced_nearby: Words
    failed_nearby: Words


class Rules(NamedTuple):
    """`tables` is (table, stage, state * width + f_now): replace thresholds low, failure thresholds high.

    `urgency` ranks the same entries when `cap` (negative for none) limits replacements.
    """

    tables: NDArray[np.uint64]
    urgency: NDArray[np.float32]
    stage: NDArray[np.int64]
    width: int
    age_step: int
    oldest: int
    cap: int


@_inlined
def random_bits(location: np.uint64, key: np.uint64) -> np.uint32:
    """31 random bits: two multiply-xorshift rounds, each mixing in half of the key."""
    x = u32(u32(location) * u32(0x9E3779B9) + u32(key))
    x = u32(u32(x ^ (x >> u32(16))) * u32(0x21F0AAAD))
    x = u32(x ^ u32(key >> u64(32)))
    x = u32(u32(x ^ (x >> u32(15))) * u32(0x735A2D97))
    return u32(x >> u32(1))


@_compiled
def simulate(
    shape: Shape, start: Start, rules: Rules, keys: NDArray[np.uint64], table_of: NDArray[np.int64],
    counts: NDArray[np.int64], paths: NDArray[np.uint8],
) -> None:  # fmt: skip
    """Fill `counts` (draw, period, zone, Count), and `paths` (draw, period, location) unless it is empty."""
    size, columns = len(start.state), len(shape.height)
    state, cohort, entry = np.empty(size, u32), np.empty(size, u32), np.empty(size, u32)
    fetched = np.empty(size, u64)
    own, lagged = np.empty(columns, u32), np.empty(columns, u32)
    failed, failed_nearby = np.empty(columns, u32), np.empty(columns, u32)
    replaced, opened = np.empty(columns, u32), np.empty(shape.site.max() + 1, np.bool_)

    for draw in range(len(keys)):
        table = table_of[draw]
        _begin(shape, start, start.failing[table], keys[draw, 0, 2], state, cohort, failed)
        replaced_before, failed_before = start.replaced_nearby.copy(), start.failed_nearby.copy()
        for period in range(keys.shape[1]):
            stage, key = rules.stage[period], keys[draw, period]
            _spread(shape, failed, failed_nearby)
            _locate(shape, rules, state, cohort, failed_nearby, replaced_before, entry)
            _fetch(rules.tables[table, stage], entry, fetched)
            if rules.cap >= 0:
                _ration(rules.urgency[table, stage], rules.cap, entry, key, fetched)
            _advance(
                shape, start, rules, key, fetched, replaced_before, failed_before, state, cohort, own, lagged
            )
            _tally(shape, own, lagged, failed, failed_nearby, replaced_before, opened, counts[draw, period])
            if len(paths):
                paths[draw, period] = state & (REPLACED_BEFORE | FAILED_BEFORE)
            for column in range(columns):
                replaced[column] = own[column] & 255
                failed[column] = own[column] >> 24
            _spread(shape, replaced, replaced_before)
            failed_before, failed_nearby = failed_nearby, failed_before


@_compiled
def _begin(
    shape: Shape, start: Start, failing: Words, key: np.uint64, state: Words, cohort: Words, failed: Words
) -> None:
    first_state, first_cohort = start.state, start.cohort
    failed[:] = 0
    for layer in range(len(shape.layers) - 1):
        first = shape.layers[layer]
        for column in range(shape.layers[layer + 1] - first):
            i = first + column
            fails = u32(random_bits(i, key) < failing[i])
            state[i] = first_state[i] | fails
            cohort[i] = first_cohort[i]
            failed[column] += fails


@_compiled
def _spread(shape: Shape, events: Words, nearby: Words) -> None:
    """Each column's total over its whole neighborhood, itself included."""
    starts, seen_by = shape.seen_by_start, shape.seen_by
    if len(seen_by) == 0:
        for column in range(len(events)):
            nearby[column] = events[column]
        return
    nearby[:] = 0
    for column in range(len(events)):
        if events[column]:
            for link in range(starts[column], starts[column + 1]):
                nearby[seen_by[link]] += events[column]


@_compiled
def _locate(
    shape: Shape,
    rules: Rules,
    state: Words,
    cohort: Words,
    failed_nearby: Words,
    replaced_before: Words,
    entry: Words,
) -> None:
    width = u32(rules.width)
    for layer in range(len(shape.layers) - 1):
        first = shape.layers[layer]
        for column in range(shape.layers[layer + 1] - first):
            word = state[first + column]
            failed = u32(word & u32(FAILED))
            n_lag = u32(replaced_before[column] > u32(u32(word >> u32(1)) & u32(1)))
            index = u32(
                cohort[first + column] + u32(word >> u32(BIN_SHIFT)) * u32(4) + failed * u32(2) + n_lag
            )
            entry[first + column] = u32(index * width + failed_nearby[column] - failed)


@_compiled
def _fetch(table: NDArray[np.uint64], entry: Words, fetched: NDArray[np.uint64]) -> None:
    for i in range(len(entry)):
        fetched[i] = table[entry[i]]


@_compiled
def _ration(
    urgency: NDArray[np.float32], cap: int, entry: Words, key: NDArray[np.uint64], fetched: NDArray[np.uint64]
) -> None:
    """Turn down all but the `cap` most urgent replacements. Ties are broken at random."""
    wanted, count = np.empty(len(entry) + 1, u64), 0
    for i in range(len(entry)):
        wanted[count] = i
        count += int(random_bits(u64(i), key[0]) < u32(fetched[i]))
    if count <= cap:
        return
    rank = np.empty(count)
    for k in range(count):
        rank[k] = urgency[entry[wanted[k]]] + 1e-7 * random_bits(wanted[k], key[3]) / CERTAIN
    for k in np.argpartition(rank, count - cap - 1)[: count - cap]:
        fetched[wanted[k]] = fetched[wanted[k]] >> u64(32) << u64(32)


@_compiled
def _advance(
    shape: Shape, start: Start, rules: Rules, key: NDArray[np.uint64], fetched: NDArray[np.uint64],
    replaced_before: Words, failed_before: Words, state: Words, cohort: Words, own: Words, lagged: Words,
) -> None:  # fmt: skip
    """Decide, age and fail every location, adding its events to its column's packed byte counts.

    own: replaced | and had failed | and was replaced before | fails next period.
    lagged: F_LAG | F_LAG_REPLACED | OWN_LAG | N_LAG_REPLACED.
    """
    choice_key, failure_key, newest = key[0], key[1], start.newest
    step, oldest, one = u32(rules.age_step), u32(rules.oldest), u32(1)
    own[:] = 0
    lagged[:] = 0
    for layer in range(len(shape.layers) - 1):
        first = shape.layers[layer]
        for column in range(shape.layers[layer + 1] - first):
            i = first + column
            word, thresholds = state[i], fetched[i]
            failed = u32(word & one)
            own_lag, own_failed = u32(u32(word >> one) & one), u32(u32(word >> u32(2)) & one)
            replace = u32(random_bits(i, choice_key) < u32(thresholds))
            fails = u32(u32(random_bits(i, failure_key) < u32(thresholds >> u64(32))) & (replace ^ one))
            n_lag = u32(replaced_before[column] > own_lag)
            f_lag = u32(u32(failed_before[column] > own_failed) & (failed ^ one))

            aged = min(u32((word & u32(0xFFFFFFF8)) + step), oldest)
            keep_mask = u32(replace - one)
            state[i] = u32((aged & keep_mask) | fails | replace << one | failed << u32(2))
            cohort[i] = u32((cohort[i] & keep_mask) | (newest[column] & ~keep_mask))
            if_replaced = u32(one | failed << u32(8) | own_lag << u32(16))
            own[column] += u32((if_replaced & ~keep_mask) | fails << u32(24))
            if_replaced = u32(f_lag << u32(8) | n_lag << u32(24))
            lagged[column] += u32((if_replaced & ~keep_mask) | f_lag | own_lag << u32(16))


@_compiled
def _tally(
    shape: Shape, own: Words, lagged: Words, failed: Words, failed_nearby: Words, replaced_before: Words,
    opened: NDArray[np.bool_], counts: NDArray[np.int64],
) -> None:  # fmt: skip
    opened[:] = False
    for column in range(len(own)):
        total = counts[shape.zone[column]]
        rows, down, neighbors = (
            np.int64(shape.height[column]),
            np.int64(failed[column]),
            np.int64(shape.neighbors[column]),
        )
        events, lags = np.int64(own[column]), np.int64(lagged[column])
        replaced, down_replaced, again = events & 255, events >> 8 & 255, events >> 16 & 255
        own_lag, nearby, before = (
            lags >> 16 & 255,
            np.int64(failed_nearby[column]),
            np.int64(replaced_before[column]),
        )
        total[Count.ROWS.value] += rows
        total[Count.REPLACED.value] += replaced
        total[Count.FAILED.value] += down
        total[Count.FAILED_REPLACED.value] += down_replaced
        total[Count.OWN_LAG.value] += own_lag
        total[Count.OWN_LAG_REPLACED.value] += again
        total[Count.N_LAG.value] += rows * (before > 0) - own_lag * (before == 1)
        total[Count.N_LAG_REPLACED.value] += lags >> 24
        total[Count.F_LAG.value] += lags & 255
        total[Count.F_LAG_REPLACED.value] += lags >> 8 & 255
        total[Count.F_NOW.value] += (rows - down) * (nearby > 0)
        total[Count.F_NOW_REPLACED.value] += (replaced - down_replaced) * (nearby > 0)
        total[Count.F_NOW_SUM.value] += rows * nearby - down
        total[Count.PAIRS.value] += rows * neighbors
        total[Count.PAIRS_OWN.value] += replaced * neighbors
        total[Count.PAIRS_LAG.value] += rows * before - own_lag
        total[Count.PAIRS_BOTH.value] += replaced * before - again
        total[Count.VISITS.value] += (replaced > 0) & ~opened[shape.site[column]]
        opened[shape.site[column]] |= replaced > 0
