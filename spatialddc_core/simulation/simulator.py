"""Simulate a fleet forward under a table of replacement probabilities."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from spatialddc_core import environment, limits
from spatialddc_core.model.bellman import Array, Stage
from spatialddc_core.model.states import Beliefs, StateSpace
from spatialddc_core.model.structure import Structure
from spatialddc_core.panel.moments import Count
from spatialddc_core.simulation import kernel
from spatialddc_core.simulation.columns import arrange
from spatialddc_core.simulation.fleet import Fleet

# Below this many location-periods, starting a thread costs more than it saves.
_WORTH_A_THREAD = 500_000


@dataclass(frozen=True, eq=False)
class Behavior:
    """What units do. Draw d uses table d modulo the number of tables, one for each parameter draw.

    `log_odds` of replacing has shape (tables, stages, states, width), by state and failed neighbors;
    rules show as plus or minus infinity. Period t uses stage t modulo the number of stages. `hazard` is
    (tables, zone, batch, age, fail). At most `cap` units are replaced in a period, highest `urgency`
    (shaped like `log_odds`, which is the default) first.
    """

    log_odds: Array
    hazard: Array
    cap: int | None = None
    urgency: Array | None = None


def log_odds_table(state_log_odds: Array, per_failed_neighbor: Array, mean_f_now: float, width: int) -> Array:
    """Spread (..., zones, states) log-odds over each number of failed neighbors, flattening the states."""
    entries = state_log_odds.size * width
    limits.check(
        entries, limits.POLICY_TABLE_ENTRIES, "policy table entries", "Choose a smaller neighborhood."
    )
    table = state_log_odds[..., None] - per_failed_neighbor[..., None] * (np.arange(width) - mean_f_now)
    return table.reshape(*table.shape[:-3], -1, width)


class Simulator:
    """Lays a fleet out once, then runs it under any behavior on common random numbers.

    `sites` numbers the groups that count as one visit; by default they are the neighborhoods.
    """

    def __init__(self, fleet: Fleet, space: StateSpace, sites: NDArray[np.int64] | None = None) -> None:
        self.fleet, self.space = fleet, space
        self._columns = columns = arrange(
            fleet.neighbors, fleet.zone, fleet.neighbors.group if sites is None else sites
        )
        sizes, order, top, links = fleet.neighbors.sizes(), columns.order, columns.top, columns.seen_by
        self.width = int(sizes.max()) + 1
        self._shape = kernel.Shape(
            layers=columns.layers.astype(np.uint64),
            height=_words(columns.height),
            zone=_words(columns.zone),
            site=_words(columns.site),
            neighbors=_words(sizes[top]),
            seen_by_start=np.array([] if links is None else links.indptr, dtype=np.uint64),
            seen_by=_words([] if links is None else links.indices),
        )
        # Ages are rounded up, so that twelve months reach the next bin and do not stop just short of it.
        fractions = 2 ** (kernel.BIN_SHIFT - kernel.AGE_SHIFT)
        self._age_step = math.ceil(min(space.ageing, space.ages) * fractions) << kernel.AGE_SHIFT
        age = np.ceil(np.clip(fleet.age, 0, space.ages - 1) * fractions).astype(np.int64) << kernel.AGE_SHIFT
        state = (
            age | fleet.replaced_before * kernel.REPLACED_BEFORE | fleet.failed_before * kernel.FAILED_BEFORE
        )
        cohort = (fleet.zone * space.batches + space.batch_of(fleet.batch)) * space.ages * 4
        newest = ((columns.zone + 1) * space.batches - 1) * space.ages * 4
        self._start = kernel.Start(
            state=_words(state[order]),
            cohort=_words(cohort[order]),
            newest=_words(newest),
            failing=_words([]),
            replaced_nearby=_words((fleet.r_lag + fleet.replaced_before)[top]),
            failed_nearby=_words((fleet.f_lag + fleet.failed_before)[top]),
        )
        age_before = np.clip(fleet.age - space.ageing, 0, space.ages - 1).astype(np.int64)
        self._hazard_cell = cohort // 2 + age_before * 2 + (fleet.failed_before & ~fleet.replaced_before)

    def behavior(
        self, structure: Structure, theta: Array, beliefs: Beliefs, stages: Sequence[Stage]
    ) -> Behavior:
        """How units act in a solved model, with no rule imposed."""
        log_odds = np.array([[stage.log_odds for stage in stages]])
        per_neighbor = structure.designs["per_failed_neighbor"] @ theta
        return Behavior(
            log_odds_table(log_odds, per_neighbor, beliefs.mean_f_now, self.width), beliefs.hazard[None]
        )

    def first_failure_chance(self, hazard: Array) -> Array:
        """Each location's chance of being failed in the first period, for each hazard table."""
        if self.fleet.failed is not None:
            return np.broadcast_to(self.fleet.failed, (len(hazard), len(self.fleet))).astype(float)
        return hazard.reshape(len(hazard), -1)[:, self._hazard_cell] * ~self.fleet.replaced_before

    def counts(
        self, behavior: Behavior, periods: int, draws: int, seed: int, threads: int | None = None
    ) -> NDArray[np.int64]:
        """`moments.Count` totals with shape (draws, periods, zones, Count). No panel is stored."""
        return self._run(behavior, periods, seed, threads, np.empty((draws, 0, 0), np.uint8))

    def paths(self, behavior: Behavior, periods: int, draws: int, seed: int) -> tuple[NDArray, NDArray]:
        """Whether each location failed, and whether it was replaced, by (draw, period, location)."""
        paths = np.empty((draws, periods, len(self.fleet)), np.uint8)
        self._run(behavior, periods, seed, None, paths)
        paths = paths[..., np.argsort(self._columns.order)]
        return paths & kernel.FAILED_BEFORE > 0, paths & kernel.REPLACED_BEFORE > 0

    def _run(
        self, behavior: Behavior, periods: int, seed: int, threads: int | None, paths: NDArray[np.uint8]
    ) -> NDArray[np.int64]:
        draws, rules = len(paths), self._rules(behavior, periods)
        failing = _thresholds(self.first_failure_chance(behavior.hazard)[:, self._columns.order])
        start = self._start._replace(failing=_words(failing))
        keys, table_of = random_keys(seed, draws, periods), np.arange(draws) % len(behavior.hazard)
        counts = np.zeros((draws, periods, self.space.zones, len(Count)), dtype=np.int64)

        def run(part: slice) -> None:
            kept = paths[part] if paths.size else paths[:0]
            kernel.simulate(self._shape, start, rules, keys[part], table_of[part], counts[part], kept)

        if threads is None:
            threads = environment.threads() if draws * periods * len(self.fleet) > _WORTH_A_THREAD else 1
        edges = np.linspace(0, draws, min(threads, draws) + 1).astype(int)
        parts = [slice(*ends) for ends in pairwise(edges)]
        # A pool for each call: a lasting one would hang in a forked worker.
        with ThreadPoolExecutor(len(parts)) as pool:
            others = pool.map(run, parts[1:])
            run(parts[0])
            list(others)
        return counts

    def _rules(self, behavior: Behavior, periods: int) -> kernel.Rules:
        tables, stages, states, width = behavior.log_odds.shape
        # The kernel checks no bounds, so nothing of the wrong shape may reach it.
        if (states, width) != (self.space.size, self.width) or behavior.hazard.size != tables * states // 2:
            raise ValueError("The behavior's tables do not fit this fleet's states.")
        failing = np.repeat(_thresholds(behavior.hazard).reshape(tables, 1, -1, 1), 2, axis=2)
        packed = _thresholds(expit(behavior.log_odds)) | failing << np.uint64(32)
        urgency = np.zeros((tables, stages, 0))
        if behavior.cap is not None:
            ranked = behavior.log_odds if behavior.urgency is None else behavior.urgency
            urgency = np.broadcast_to(np.clip(ranked, -1e6, 1e6), behavior.log_odds.shape)
        return kernel.Rules(
            np.ascontiguousarray(packed.reshape(tables, stages, -1)),
            urgency.astype(np.float32, order="C").reshape(tables, stages, -1),
            np.arange(periods) % stages,
            width,
            self._age_step,
            (self.space.ages - 1) << kernel.BIN_SHIFT,
            -1 if behavior.cap is None else int(behavior.cap),
        )


def random_keys(seed: int, draws: int, periods: int) -> NDArray[np.uint64]:
    """Keys by (draw, period, purpose). More draws or periods extend the same streams."""
    streams = np.random.default_rng(seed).bit_generator.random_raw(draws)
    # SplitMix64, stepped once for each period and purpose.
    x = streams[:, None] + np.arange(1, 4 * periods + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        x = (x ^ x >> np.uint64(shift)) * np.uint64(multiplier)
    return x.reshape(draws, periods, 4)


def _thresholds(probability: Array) -> NDArray[np.uint64]:
    if not np.isfinite(probability).all():
        raise FloatingPointError("A simulated probability is not a number.")
    return (probability * kernel.CERTAIN + 0.5).astype(np.int64).view(np.uint64)


def _words(values: ArrayLike) -> kernel.Words:
    return np.ascontiguousarray(values, dtype=np.uint32)
