"""How the agent behaves under a set of levers: the dynamic program, re-solved with its rules."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from spatialddc_core import limits
from spatialddc_core.model.bellman import Array, Program, Restriction, Stage
from spatialddc_core.policy.agent import Draws, FittedAgent
from spatialddc_core.policy.levers import Levers
from spatialddc_core.simulation.behavior import Behavior, log_odds_table

# Under a cap, failed units go first, then those a rule calls for, then the rest by their log-odds.
_FAILED_FIRST = 300.0
_RULE_NEXT = 100.0
_LARGEST_ODDS = 45.0
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Expectations:
    """What the agent expects of its neighbors. Early warnings look at the zone's own failures."""

    p_nbr: float
    mean_f_now: float
    zone_f_now: Array


def window_cycle(levers: Levers, zones: int) -> int:
    """The periods after which every zone's maintenance windows repeat."""
    cycle = math.lcm(*levers.by_zone("window", zones).tolist())
    limits.check(cycle, limits.HORIZON, "periods before the windows line up", "Use similar windows.")
    return cycle


class Response:
    """`width` is one more than the most neighbors anyone has; `closes_after` is a number of periods."""

    def __init__(self, fitted: FittedAgent, levers: Levers, width: int, closes_after: int | None) -> None:
        self.fitted = fitted
        self.structure = fitted.model
        self.levers = levers
        self.width = width
        self.closes_after = closes_after
        grid = fitted.model.space.grid
        age_step_years = fitted.model.panel.rules.age_step_years
        failed = grid.fail == 1
        years = grid.age * age_step_years + 1e-9
        limit = self._lever("age_limit")
        self._windows = self._lever("window")
        self._cycle = window_cycle(levers, fitted.model.space.zones)
        self._failed = failed
        self._warning_neighbors = self._lever("warning_neighbors")
        self.over_limit = (limit > 0) & (years >= limit)
        self.watched = (self._warning_neighbors > 0) & (years >= self._lever("warning_age"))

    def solve(
        self, expected: Expectations, start: Array | None = None, errors: Array | None = None
    ) -> list[Stage]:
        """One stage for each period up to closing, or for each period of the maintenance cycle.

        Each has a leading axis: the estimate alone, or the estimate plus each of `errors`.
        """
        structure = self.structure
        hazard = self._scaled(self.fitted.beliefs.hazard)
        theta = self.fitted.theta + (np.zeros((1, 1)) if errors is None else errors)
        beta = structure.beta if self.levers.beta is None else self.levers.beta
        keep = self._utility("keep", theta)
        keep += expected.mean_f_now * self._utility("per_failed_neighbor", theta)
        dynamics = structure.space.dynamics(
            replace(self.fitted.beliefs, hazard=hazard, p_nbr=expected.p_nbr), beta
        )
        program = Program(dynamics, keep, self._utility("replace", theta))

        # The agent sees failed neighbors as a Poisson count, as the model gives it nothing finer.
        warning = special.pdtrc(np.maximum(self._warning_neighbors - 1, 0), expected.zone_f_now[:, None])
        cycle = [
            Restriction(np.maximum(always, warned * warning), allowed)
            for always, warned, allowed in map(self._rules, range(self._cycle))
        ]
        if self.closes_after is not None:
            return program.finite([cycle[period % len(cycle)] for period in range(self.closes_after)])
        return program.infinite(cycle, None if start is None else np.broadcast_to(start, keep.shape))

    def behavior(self, expected: Expectations, stages: list[Stage], draws: Draws | None = None) -> Behavior:
        """The stages as the simulator's tables, with the rules applied to each number of failed neighbors.

        Parameter errors move the log-odds along their tangent. The data pin choices down far better than
        parameters, along a curved ridge, and a full step in a straight line would leave that ridge.
        """
        state_log_odds = np.stack([stage.log_odds for stage in stages], axis=1)
        if draws is None:
            draws = Draws(np.zeros((1, 1)), self.fitted.beliefs.hazard[None])
        else:
            nudged = self.solve(expected, stages[0].value, _NUDGE * np.eye(len(self.fitted.theta)))
            moved = np.stack([stage.log_odds for stage in nudged[: len(stages)]], axis=1) - state_log_odds
            state_log_odds = state_log_odds + np.tensordot(draws.errors, moved / _NUDGE, 1)
        per_neighbor = self._utility("per_failed_neighbor", self.fitted.theta + draws.errors)[:, None]
        free = log_odds_table(state_log_odds, per_neighbor, expected.mean_f_now, self.width)
        always, warned, allowed = np.stack([self._rules(period) for period in range(len(stages))], axis=1)
        enough_failed = np.arange(self.width) >= self._warning_neighbors[..., None]
        forced = (always[..., None] | warned[..., None] & enough_failed).reshape(len(stages), -1, self.width)
        log_odds = np.where(forced, np.inf, np.where(allowed.reshape(len(stages), -1, 1), free, -np.inf))
        behavior = Behavior(
            log_odds, self._scaled(draws.hazard), renewal_risk=self.fitted.beliefs.renewal_risk
        )
        if self.levers.cap is None:
            return behavior
        self.levers.by_zone("cap", self.structure.space.zones)
        urgency = np.clip(free, -_LARGEST_ODDS, _LARGEST_ODDS) + _RULE_NEXT * forced
        return replace(
            behavior, caps=self.levers.cap, urgency=urgency + _FAILED_FIRST * self._failed.reshape(-1, 1)
        )

    def _rules(self, period: int) -> tuple[NDArray[np.bool_], ...]:
        """By state: always replaced, replaced on a warning, and free to be replaced."""
        in_reach = self._failed | (period % self._windows == 0)
        always = self._failed & self._lever("replace_failed") | in_reach & self.over_limit
        return always, in_reach & self.watched, self._failed | in_reach & self._lever("discretionary")

    def _lever(self, name: str) -> NDArray:
        return self.levers.by_zone(name, self.structure.space.zones)[:, None]

    def _scaled(self, hazard: Array) -> Array:
        scaled = np.minimum(hazard * self._lever("hazard")[..., None, None], 1)
        if self.fitted.failures_are_final:
            scaled[..., 1] = 1
        return scaled

    def _utility(self, place: str, theta: Array) -> Array:
        """By (draw, zone, state), with each zone's multipliers applied."""
        lever = self._lever
        one = np.ones((self.structure.space.zones, 1))
        multipliers = {
            "gamma_lag": lever("coordination") * lever("sequential"),
            "gamma_fail": lever("coordination") * lever("batching"),
            "theta_replace": lever("replacement_cost"),
            "theta_fail": lever("failure_penalty"),
        }
        scale = np.hstack([multipliers.get(term.family or term.name, one) for term in self.structure.terms])
        return np.matvec(self.structure.designs[place], theta[:, None] * scale)
