"""What simulated units do, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialddc_core import limits
from spatialddc_core.model.bellman import Array, Stage
from spatialddc_core.model.states import Beliefs
from spatialddc_core.model.structure import Structure


@dataclass(frozen=True, eq=False)
class Behavior:
    """Draw d uses table d modulo the number of tables, one for each parameter draw.

    `log_odds` of replacing has shape (tables, stages, states, width), by state and failed neighbors;
    rules show as plus or minus infinity. Period t uses stage t modulo the number of stages. `hazard` is
    (tables, zone, batch, age, fail). `caps` limits a period's replacements in the facility (one number)
    or in each zone, highest `urgency` (shaped like `log_odds`, which is the default) first.
    """

    log_odds: Array
    hazard: Array
    caps: tuple[int, ...] = ()
    urgency: Array | None = None
    renewal_risk: float = 0.0


def log_odds_table(state_log_odds: Array, per_failed_neighbor: Array, mean_f_now: float, width: int) -> Array:
    """Spread (..., zones, states) log-odds over each number of failed neighbors, flattening the states."""
    cure = "Choose a smaller neighborhood or a shorter horizon."
    limits.check(state_log_odds.size * width, limits.POLICY_TABLE_ENTRIES, "policy table entries", cure)
    table = state_log_odds[..., None] - per_failed_neighbor[..., None] * (np.arange(width) - mean_f_now)
    return table.reshape(*table.shape[:-3], -1, width)


def model_behavior(
    structure: Structure, theta: Array, beliefs: Beliefs, stages: Sequence[Stage], width: int
) -> Behavior:
    """How units act in a solved model, with no rule imposed."""
    log_odds = np.array([[stage.log_odds for stage in stages]])
    per_neighbor = structure.designs["per_failed_neighbor"] @ theta
    table = log_odds_table(log_odds, per_neighbor, beliefs.mean_f_now, width)
    return Behavior(table, beliefs.hazard[None], renewal_risk=beliefs.renewal_risk)
