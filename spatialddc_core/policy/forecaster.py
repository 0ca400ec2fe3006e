"""Simulate a fleet under a set of levers, with beliefs about neighbors that agree with the outcome."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spatialddc_core import limits
from spatialddc_core.model.bellman import Array
from spatialddc_core.panel.moments import Count
from spatialddc_core.policy.fitted import Draws, Fitted
from spatialddc_core.policy.outcomes import measure
from spatialddc_core.policy.response import Expectations, Response
from spatialddc_core.policy.settings import Levers, Prices
from spatialddc_core.simulation.behavior import Behavior
from spatialddc_core.simulation.fleet import Fleet
from spatialddc_core.simulation.simulator import Simulator

# Beliefs are averages over every location and period, so this many give them to about three digits.
_BELIEF_ROWS = 600_000
_BELIEF_TOLERANCE = 1e-3
_BELIEF_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Forecast:
    """`counts` is (draw, period, zone, Count). `behavior` is the policy at the best estimate."""

    counts: NDArray[np.int64]
    behavior: Behavior
    response: Response
    expected: Expectations
    settled: bool

    def outcomes(self, prices: Prices) -> dict[str, Array]:
        fitted = self.response.fitted
        period_years = fitted.model.panel.records.clock.period_years
        return measure(self.counts, prices, period_years, fitted.failures_are_final)


class Forecaster:
    """Every forecast uses the same parameter draws and random numbers, so differences are the levers' own."""

    def __init__(self, fitted: Fitted, fleet: Fleet, draws: int, seed: int) -> None:
        self.fitted, self.fleet, self.draws, self.seed = fitted, fleet, draws, seed
        records = fitted.model.panel.records
        sites = records.layout.groups(records.profile.neighborhood)[fleet.location]
        self.simulator = Simulator(fleet, fitted.model.space, sites)

    @cached_property
    def _drawn(self) -> Draws:
        return self.fitted.drawn(self.draws, self.seed)

    def run(self, levers: Levers, periods: int, closes_after: int | None = None) -> Forecast:
        model, simulator = self.fitted.model, self.simulator
        cells = self.draws * periods * model.space.zones * len(Count)
        limits.check(cells, limits.POLICY_TABLE_ENTRIES, "simulated counts", "Use fewer draws or periods.")
        response = Response(self.fitted, levers, simulator.width, closes_after)
        observed, value = self.fitted.beliefs, None
        expected = Expectations(
            observed.p_nbr, observed.mean_f_now, np.full(model.space.zones, observed.mean_f_now)
        )
        probes = int(np.clip(_BELIEF_ROWS // (len(self.fleet) * periods), 1, limits.DRAWS))

        for round_number in range(_BELIEF_ROUNDS):
            stages = response.solve(expected, value)[:periods]
            behavior, value = response.behavior(expected, stages), stages[0].value
            seen = self._seen(simulator.counts(behavior, periods, probes, self.seed).sum(axis=(0, 1)))
            believed = np.array([expected.p_nbr, expected.mean_f_now, *expected.zone_f_now])
            settled = np.allclose(seen, believed, rtol=_BELIEF_TOLERANCE, atol=_BELIEF_TOLERANCE)
            if settled or round_number == _BELIEF_ROUNDS - 1:
                break
            # Shorter and shorter steps end the cycles that counting whole units can cause.
            believed += (seen - believed) / max(round_number - 2, 1)
            expected = Expectations(believed[0], believed[1], believed[2:])

        drawn = response.behavior(expected, stages, self._drawn)
        return Forecast(
            simulator.counts(drawn, periods, self.draws, self.seed), behavior, response, expected, settled
        )

    def _seen(self, by_zone: NDArray[np.int64]) -> NDArray[np.float64]:
        pooled = self.fitted.model.beliefs_from(self.fitted.beliefs.hazard, by_zone.sum(axis=0))
        zones = by_zone[:, Count.F_NOW_SUM] / np.maximum(by_zone[:, Count.ROWS], 1)
        return np.array([pooled.p_nbr, pooled.mean_f_now, *zones])
