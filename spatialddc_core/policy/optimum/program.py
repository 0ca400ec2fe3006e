"""One unit's dynamic program, with the rest of its neighborhood reduced to what a visit costs it."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from spatialddc_core.failures.service import Floats, Ints
from spatialddc_core.kernel_cache import cached_njit
from spatialddc_core.policy.optimum.problem import FleetProblem, Kinds

Table = NDArray[np.float32]

_MOST_PERIODS = 20_000
# Stands for the downtime price where waiting is not allowed.
_NEVER_WAIT = 1e18


class Tolls(NamedTuple):
    """By kind. With chance `free` a crew is there anyway. Otherwise a swap pays `planned`, and a fix `failed`.

    The bound also charges `standing` (kind, age) in every period, and takes `refund` off a failure's first downtime.
    """

    free: Floats
    planned: Floats
    failed: Floats
    standing: Floats
    refund: Floats


class Solved(NamedTuple):
    """`value` (kind, working or down, age) is never above the exact one. The rest are by (stage, kind, age).

    With a crew there, `swap` is what replacing a working unit gains, and `fix` what not leaving a failed one does.
    """

    value: Floats
    swap: Table
    fix: Table
    repairs: NDArray[np.bool_]


def plain_tolls(
    problem: FleetProblem, planned: Floats | float, failed: Floats | float, free: Floats | float = 0.0
) -> Tolls:
    """`planned` and `failed` are shares of the visit's price."""
    visit = problem.kinds.visit
    return Tolls(free + 0 * visit, planned * visit, failed * visit, np.zeros(problem.chance.shape), 0 * visit)


def solve(
    problem: FleetProblem,
    tolls: Tolls,
    tolerance: float,
    start: Solved | None = None,
    among: Ints | None = None,
) -> Solved:
    """For the kinds `among`, or all. A `start` near the answer saves time."""
    kinds = problem.kinds
    count, ages = kinds.hazard.shape
    shape = (problem.closes or problem.request.window, count, ages)
    value = np.zeros((count, 2, ages)) if start is None or problem.closes else start.value.copy()
    solved = Solved(
        value, np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.bool_)
    )
    if problem.request.replace_failed:
        kinds = kinds._replace(downtime=np.full(count, _NEVER_WAIT))
    among = np.arange(count) if among is None else among
    _solve(
        kinds,
        problem.chance,
        tolls,
        among,
        problem.discount,
        problem.request.window,
        problem.closes is None,
        tolerance,
        solved,
    )
    return solved


@cached_njit(nogil=True)
def _solve(
    kinds: Kinds,
    chance: Floats,
    tolls: Tolls,
    among: Ints,
    discount: float,
    window: int,
    endless: bool,
    tolerance: float,
    solved: Solved,
) -> None:
    """Value iteration on each kind with its successor, ended by MacQueen's bounds."""
    stages = len(solved.swap)
    ages = chance.shape[1]
    # By (the successor or the kind itself, working or down, age). One more age repeats the last.
    now = np.zeros((2, 2, ages + 1))
    later = np.zeros((2, 2, ages + 1))
    before = np.zeros((2, 2, ages + 1))
    ahead = discount**stages / (1 - discount**stages) if endless else 0.0
    for kind in among:
        pair = (kinds.successor[kind], kind)
        rows = 1 + (pair[0] != kind)
        for row in range(rows):
            now[row, :, :ages] = solved.value[pair[row]]
            now[row, :, ages] = now[row, :, ages - 1]
        least = 0.0
        last = not endless
        for cycle in range(_MOST_PERIODS // stages + 2):
            checks = last or cycle % 8 == 7
            if checks:
                before[:] = now
            for stage in range(stages - 1, -1, -1):
                now, later = later, now
                is_open = stage % window == 0
                for row in range(rows):
                    _step(
                        kinds,
                        chance,
                        tolls,
                        pair[row],
                        discount,
                        is_open,
                        later[0, 0, 0],
                        later[row],
                        now[row],
                    )
                if last:
                    _record(kinds, kind, discount, is_open, later[0, 0, 0], later[rows - 1], solved, stage)
            if checks:
                change = now[:rows] - before[:rows]
                least = change.min()
                if last:
                    break
                last = (change.max() - least) * ahead <= tolerance * (now[0, 0, 0] + least * ahead)
            last = last or cycle >= _MOST_PERIODS // stages
        solved.value[kind] = now[rows - 1, :, :ages] + least * ahead


@numba.njit(fastmath={"nsz", "contract", "nnan"})
def _step(
    kinds: Kinds,
    chance: Floats,
    tolls: Tolls,
    kind: int,
    discount: float,
    is_open: bool,
    new: float,
    later: Floats,
    now: Floats,
) -> None:
    swap = kinds.part[kind] + discount * new
    planned = swap if is_open else _NEVER_WAIT
    failure, downtime = kinds.failure[kind], kinds.downtime[kind]
    repair = min(kinds.repair[kind], _NEVER_WAIT)
    free, refund = tolls.free[kind], tolls.refund[kind]
    planned_toll, failed_toll = tolls.planned[kind], tolls.failed[kind]
    fails, standing = chance[kind], tolls.standing[kind]
    older, still_down, working, down = later[0, 1:], later[1], now[0], now[1]
    for age in range(len(fails)):
        keep = discount * older[age]
        fix = min(swap, repair + keep)
        wait = downtime + discount * still_down[age]
        if_working = free * min(keep, planned) + (1 - free) * min(keep, planned + planned_toll)
        if_failed = free * min(fix, wait - refund) + (1 - free) * min(fix + failed_toll, wait - refund)
        working[age] = standing[age] + fails[age] * (failure + if_failed) + (1 - fails[age]) * if_working
        down[age] = free * min(fix, wait) + (1 - free) * min(fix + failed_toll, wait)
    working[-1] = working[-2]
    down[-1] = down[-2]


@numba.njit
def _record(
    kinds: Kinds,
    kind: int,
    discount: float,
    is_open: bool,
    new: float,
    later: Floats,
    solved: Solved,
    stage: int,
) -> None:
    swap = kinds.part[kind] + discount * new
    for age in range(solved.swap.shape[2]):
        keep = discount * later[0, age + 1]
        repair = kinds.repair[kind] + keep
        solved.swap[stage, kind, age] = keep - swap if is_open else -np.inf
        solved.fix[stage, kind, age] = kinds.downtime[kind] + discount * later[1, age] - min(swap, repair)
        solved.repairs[stage, kind, age] = repair < swap
