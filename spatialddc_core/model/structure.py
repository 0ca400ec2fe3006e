"""A facility model without data: its states, utility terms and discounting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.model.bellman import Array
from spatialddc_core.model.descriptions import NeighborRule, Term
from spatialddc_core.model.likelihood import Problem
from spatialddc_core.model.states import Beliefs, StateSpace
from spatialddc_core.panel.moments import Count


@dataclass(frozen=True, eq=False)
class Structure:
    """`periods` is the length of a finite horizon, or None."""

    space: StateSpace
    terms: tuple[Term, ...]
    beta: float
    p_nbr_rule: NeighborRule
    periods: int | None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(term.name for term in self.terms)

    @cached_property
    def designs(self) -> dict[str, Array]:
        """For each place a term can enter, a design of shape (zones, states, parameters)."""
        values = np.stack([term.values for term in self.terms], axis=-1).astype(float)
        places = ("keep", "per_failed_neighbor", "replace")
        return {place: values * [term.enters == place for term in self.terms] for place in places}

    def problem(self, beliefs: Beliefs) -> Problem:
        """The engine's problem. The Bellman equation sees the mean number of failed neighbors."""
        return Problem(
            self.space.dynamics(beliefs, self.beta),
            self.designs["keep"] + beliefs.mean_f_now * self.designs["per_failed_neighbor"],
            self.designs["replace"],
            self.periods,
            np.array([term.precision for term in self.terms]),
        )

    def beliefs_from(self, hazard: Array, counts: NDArray) -> Beliefs:
        """The beliefs about neighbors that agree with observed or simulated `Count` totals."""
        events = counts[Count.N_LAG if self.p_nbr_rule == "observed" else Count.REPLACED]
        return Beliefs(hazard, events / counts[Count.ROWS], counts[Count.F_NOW_SUM] / counts[Count.ROWS])
