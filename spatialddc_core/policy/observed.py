"""Today's practice as plain removal rates, with the rule levers on top. It stands in for the choice model."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spatialddc_core import limits
from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.chances import unit_chances
from spatialddc_core.model.states import AGE_STEP
from spatialddc_core.policy.levers import Levers
from spatialddc_core.policy.response import window_cycle
from spatialddc_core.policy.simulated import FirstPeriod, Simulated
from spatialddc_core.policy.worlds import ModelledWorld
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.simulation.renewal import Rates, over_periods


@dataclass(frozen=True)
class Observed:
    """`cause` is why the choice model could not be estimated, and is empty where observed rates were asked for."""

    rules: SampleRules
    cause: str = ""


class ObservedForecaster:
    """Age rules act on whole periods of service, and nobody looks ahead to them."""

    def __init__(self, world: ModelledWorld, draws: int, seed: int) -> None:
        self.world = world
        self.draws = draws
        self.seed = seed

    def run(self, levers: Levers, periods: int, closes_after: int | None = None) -> Simulated:
        world = self.world
        now = self.world.projection
        zones = now.service.zones
        years = now.service.records.clock.period_years

        def lever(name: str) -> NDArray:
            return levers.by_zone(name, zones)[:, None]

        oldest = now.standing.units.age.max() + periods
        ages = math.ceil(min(max(*levers.age_limit, *levers.warning_age) / years, oldest)) + 1
        width = min(max(levers.warning_neighbors), world.width) + 1
        stages = min(window_cycle(levers, zones), periods)
        cure = "Use lower ages, or similar windows."
        limits.check(
            stages * zones * ages * AGE_STEP * width,
            limits.POLICY_TABLE_ENTRIES,
            "policy table entries",
            cure,
        )
        age = np.arange(ages) * years + 1e-9
        over_limit = (lever("age_limit") > 0) & (age >= lever("age_limit"))
        watched = (lever("warning_neighbors") > 0) & (age >= lever("warning_age"))
        due = (
            over_limit[..., None]
            | watched[..., None] & (np.arange(width) >= lever("warning_neighbors"))[:, None]
        )
        in_window = np.arange(stages)[:, None, None] % lever("window") == 0

        usual = np.where(lever("replace_failed"), 1, now.practice.replaced_share)[..., None]
        working = due & in_window[..., None]
        failed = np.broadcast_to(np.where(due, 1, usual), (stages, *due.shape))
        chance = np.stack([working, failed], axis=-2)[None, :, :, None, :, :, None].repeat(2, axis=-2)
        # Under a cap failed units go first, then those that a rule calls for.
        urgency = (chance == 1) + 2.0 * np.arange(2)[:, None, None]
        if levers.cap is not None:
            levers.by_zone("cap", zones)
        removal = self._removal(levers, periods)
        policy = replace(
            now.practice.policy(zones, removal),
            chance=chance,
            ageing=1,
            caps=levers.cap or (),
            urgency=urgency,
            crew_ages=world.crew_ages(levers),
        )
        counts, left = world.simulator.counts_and_left(
            world.failure(levers), policy, periods, self.draws, self.seed
        )

        def risks() -> tuple[Floats, Floats]:
            fails = world.first_failures(None, levers, removal)
            units = now.standing.units
            return fails, unit_chances(units, removal, 1) if removal else np.zeros(len(units))

        return Simulated(
            levers,
            counts,
            years,
            FirstPeriod(chance[0, 0], years, over_limit[:, None], watched[:, None], risks),
            left=left,
        )

    def _removal(self, levers: Levers, periods: int) -> Rates | None:
        """A window gathers the routine work of the periods between."""
        removal = self.world.projection.removal
        window = self.world.by_cohort(levers, "window")
        if removal is None:
            return None
        allowed = (
            self.world.by_cohort(levers, "discretionary")
            * window
            * (np.arange(periods)[:, None] % window == 0)
        )
        return replace(removal, level=over_periods(np.array(removal.level, ndmin=2), periods) * allowed)
