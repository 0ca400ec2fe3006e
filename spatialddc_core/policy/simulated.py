"""One side of a plan: what was simulated under a set of levers, and the policy behind it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.failures.service import Flags, Floats
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.outcomes import measure
from spatialddc_core.policy.response import Expectations
from spatialddc_core.policy.settings import Prices
from spatialddc_core.simulation.behavior import Behavior


@dataclass(frozen=True, eq=False)
class FirstPeriod:
    """`chance` of replacing is by (zone, batch, age bin, failed, neighbor replaced, failed neighbors), and the last
    entry of each holds for all beyond. `over_limit` and `watched` mark where each age rule applies, by (zone,
    batch, age bin). `risks` gives each position's chance of failing, and of a routine replacement.
    """

    chance: Floats
    age_step_years: float
    over_limit: Flags
    watched: Flags
    risks: Callable[[], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The fitted agent's policy at the best estimate, and the beliefs about neighbors under which it was solved."""

    behavior: Behavior
    expected: Expectations
    settled: bool


@dataclass(frozen=True, eq=False)
class Simulated:
    """`counts` is (draw, period, zone, Tally). There is an `agent` unless observed rates stand in for one.

    `left` is the fleet at the end, as `counts_and_left` gives it, where failures follow the failure model.
    """

    levers: Levers
    counts: NDArray[np.int64]
    period_years: float
    first: FirstPeriod
    agent: Equilibrium | None = None
    left: NDArray[np.int32] | None = None

    def outcomes(self, prices: Prices) -> dict[str, Floats]:
        return measure(self.counts, prices, self.period_years)
