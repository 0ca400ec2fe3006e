"""A cost below which no policy can go.

Each unit is charged for visits so that a neighborhood of n never pays more than it really would. Then the units'
programs separate, and each is solved exactly. Two charges do that, and so does any mix of them:

- 1/n of a visit whenever the unit is worked on.
- 1/n of a visit times 1 - (1 - p)^n in every period, where p is the unit's chance of failing. By the inequality of
  the arithmetic and geometric means these add up to at most the chance that some unit fails, which brings a visit.
  Where a failed unit may wait it brings downtime instead, so the lesser price is charged, and taken off that.
"""

from dataclasses import replace

import numpy as np

from spatialddc_core.policy.optimum.problem import FleetProblem
from spatialddc_core.policy.optimum.program import Tolls, solve

_MIXES = (0.0, 0.4, 0.7, 0.9, 1.0)
_TOLERANCE = 3e-4
_ROUNDING = 1e-6
# Sizes are rounded up on this scale. Places that hold no unit only weaken the bound.
_SIZE_STEP = 1.15
_EXACT_SIZES = 8


def lower_bound(problem: FleetProblem) -> float:
    """Caps, budgets and planned work are left out. They can only add to the cost."""
    if len(problem.listed.time):
        problem = replace(problem, request=problem.request.replace(window=1))
    kinds = problem.kinds
    sites = problem.sites
    sizes = sites.sizes
    step = np.where(sizes > _EXACT_SIZES, np.floor(np.log(sizes.max() / sizes) / np.log(_SIZE_STEP)), -sizes)
    site = sites.site
    waiting = np.inf if problem.request.replace_failed else kinds.downtime.min()
    at_stake = np.minimum(kinds.visit, waiting)
    total = 0.0
    for members in (step == one for one in np.unique(step)):
        size = sizes[members].max()
        units = members[site]
        kind = sites.kind[units]
        age = np.minimum(sites.age[units], problem.ages - 1)
        any_fails = -np.expm1(-size * kinds.hazard)
        best = np.zeros(len(sizes))
        solved = None
        for mix in _MIXES if size > 1 else _MIXES[:1]:
            share = (1 - mix) * kinds.visit / size
            tolls = Tolls(0 * share, share, share, mix * at_stake[:, None] * any_fails / size, mix * at_stake)
            solved = solve(
                problem, tolls, _TOLERANCE, solved, np.unique(np.append(kind, kinds.successor[kind]))
            )
            best = np.maximum(best, np.bincount(site[units], solved.value[kind, 0, age], len(sizes)))
        total += best.sum()
    return float(total) * (1 - _ROUNDING)
