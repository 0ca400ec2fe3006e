"""Simulate the fitted agent under a set of levers, with beliefs about neighbors that agree with the outcome."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from spatialddc_core import limits
from spatialddc_core.panel.moments import Count
from spatialddc_core.policy.agent import Draws, FittedAgent
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.response import Expectations, Response
from spatialddc_core.policy.simulated import Equilibrium, FirstPeriod, Simulated
from spatialddc_core.policy.worlds import World
from spatialddc_core.simulation.renewal_tables import Tally

# Beliefs are averages over every location and period, so this many give them to about three digits.
_BELIEF_ROWS = 600_000
_BELIEF_TOLERANCE = 1e-3
_BELIEF_ROUNDS = 30


class Forecaster:
    """Every forecast uses the same parameter draws and random numbers, so differences are the levers' own."""

    def __init__(self, fitted: FittedAgent, world: World, draws: int, seed: int) -> None:
        self.fitted = fitted
        self.world = world
        self.draws = draws
        self.seed = seed

    @cached_property
    def _drawn(self) -> Draws:
        return self.fitted.drawn(self.draws, self.seed)

    def run(self, levers: Levers, periods: int, closes_after: int | None = None) -> Simulated:
        fitted = self.fitted
        world = self.world
        space = self.fitted.model.space
        cells = self.draws * periods * space.zones * len(Count)
        limits.check(cells, limits.POLICY_TABLE_ENTRIES, "simulated counts", "Use fewer draws or periods.")
        response = Response(fitted, levers, world.width, closes_after)
        observed = fitted.beliefs
        value = None
        expected = Expectations(
            observed.p_nbr, observed.mean_f_now, np.full(space.zones, observed.mean_f_now)
        )
        probes = int(np.clip(_BELIEF_ROWS // (len(world.fleet) * periods), 1, limits.DRAWS))

        for round_number in range(_BELIEF_ROUNDS):
            stages = response.solve(expected, value)[:periods]
            behavior = response.behavior(expected, stages)
            value = stages[0].value
            counts, _ = world.counts(fitted, behavior, levers, periods, probes, self.seed, steady=True)
            seen = self._seen(counts.sum(axis=(0, 1)))
            believed = np.array([expected.p_nbr, expected.mean_f_now, *expected.zone_f_now])
            settled = np.allclose(seen, believed, rtol=_BELIEF_TOLERANCE, atol=_BELIEF_TOLERANCE)
            if settled or round_number == _BELIEF_ROUNDS - 1:
                break
            # Shorter and shorter steps end the cycles that counting whole units can cause.
            believed += (seen - believed) / max(round_number - 2, 1)
            expected = Expectations(believed[0], believed[1], believed[2:])

        drawn = response.behavior(expected, stages, self._drawn)
        panel = fitted.model.panel
        over_limit, watched = (
            rule.reshape(space.shape)[..., 0, 0] for rule in (response.over_limit, response.watched)
        )
        first = FirstPeriod(
            chance=expit(behavior.log_odds[0, 0]).reshape(*space.shape, -1),
            age_step_years=panel.rules.age_step_years,
            over_limit=over_limit,
            watched=watched,
            risks=lambda: (world.first_failures(behavior, levers), np.zeros(len(world.fleet))),
        )
        counts, left = world.counts(fitted, drawn, levers, periods, self.draws, self.seed, steady=False)
        return Simulated(
            levers,
            counts,
            panel.records.clock.period_years,
            first,
            Equilibrium(behavior, expected, settled),
            left,
        )

    def _seen(self, by_zone: NDArray[np.int64]) -> NDArray[np.float64]:
        positions = by_zone[:, Tally.POSITIONS]
        failed = by_zone[:, Tally.FAILED_NEIGHBORS]
        events = Tally.NEAR_A_REPLACEMENT if self.fitted.model.p_nbr_rule == "observed" else Tally.REPLACED
        p_nbr = min(by_zone[:, events].sum() / positions.sum(), 1)
        return np.array([p_nbr, failed.sum() / positions.sum(), *(failed / np.maximum(positions, 1))])
