"""What the fleet that a scenario leaves behind will still cost, so that a short horizon does not reward neglect."""

from functools import lru_cache

import numpy as np

from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.policy.optimum.problem import FleetProblem
from spatialddc_core.policy.optimum.program import plain_tolls, solve
from spatialddc_core.policy.optimum.settings import Request
from spatialddc_core.policy.settings import Prices
from spatialddc_core.simulation.renewal import end_ages

# Without interest nothing that lasts for ever has a value, but the difference between two ages hardly depends on it.
_LEAST_INTEREST = 0.01


@lru_cache(maxsize=8)
def burdens(projection: Projection, prices: Prices, classes: int, periods_left: int | None) -> Floats:
    """By (cohort, class of `end_ages`): what a unit will cost beyond a new one, if it is looked after well."""
    found = np.zeros((projection.service.cohorts, classes))
    if periods_left == 0 or projection.failure is None:
        return found
    request = Request(**dict(prices) | {"interest_rate": max(prices.interest_rate, _LEAST_INTEREST)})
    problem = FleetProblem.posed(projection, request, closes=periods_left)
    kinds = problem.kinds
    share = problem.sites.sizes.mean() ** -0.5
    value = solve(problem, plain_tolls(problem, share, share), 0.01).value
    age = np.minimum(end_ages(classes - 1).astype(np.int64), problem.ages - 1)
    beyond_new = np.column_stack([value[:, 0, age], value[:, 1, 0]]) - value[kinds.successor, 0, :1]
    units = np.bincount(
        np.append(problem.sites.kind, kinds.successor[problem.sites.kind]), minlength=len(value)
    )
    np.add.at(found, kinds.cohort, beyond_new * units[:, None])
    return found / np.maximum(np.bincount(kinds.cohort, units, len(found)), 1)[:, None]
