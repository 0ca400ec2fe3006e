"""What the plan would cost under other budgets, and advise at other prices."""

from dataclasses import replace

import numpy as np

from spatialddc_core.policy.optimum import futures
from spatialddc_core.policy.optimum.kernel import Tactics, Work
from spatialddc_core.policy.optimum.problem import FleetProblem
from spatialddc_core.policy.optimum.results import BudgetPoint, PricePoint, Studies
from spatialddc_core.policy.optimum.rules import AgeRule, todays_practice
from spatialddc_core.policy.optimum.tuning import Dials, Tuned, hurried
from spatialddc_core.policy.optimum.work_order import ordered
from spatialddc_core.progress import Runner

_BUDGETS = 5
_TIMES = {"failure": (1 / 16, 1 / 4, 1 / 2, 1, 2, 4, 16), "visit": (1 / 4, 4)}
_YEARS = 10
_STEPS = 1e7


def study(problem: FleetProblem, dials: Dials, runner: Runner) -> Studies:
    """Each point solves the program again, with the dials that were tuned at the given prices."""
    seed = 2 * problem.request.seed + 1
    draws = futures.draws_for(problem, _STEPS, 2)
    unbudgeted = replace(problem, request=problem.request.replace(budget=None))
    free = problem.without_limits()

    def yearly(tactics: Tactics) -> np.ndarray:
        spent = futures.simulate(unbudgeted, tactics, draws, seed, shown=_YEARS * problem.year).tallies[
            ..., Work.SPENT
        ]
        return spent.sum(axis=2).mean(axis=0).reshape(_YEARS, -1).sum(axis=1)

    least = yearly(AgeRule.never(problem).tactics(problem))
    most = yearly(Tuned(problem).tactics(dials)).max()
    budgets: list[float | None] = [None]
    if most > 1.05 * least.max():
        levels = np.geomspace(
            max(np.median(least[least > 0]) if least.any() else 0, most / 50), most, _BUDGETS
        )
        budgets[:0] = sorted({float(f"{level:.2g}") for level in levels})

    def under(number: int) -> float:
        limited = replace(problem, request=problem.request.replace(budget=budgets[number]))
        tuned = Tuned(limited)
        return futures.simulate(limited, tuned.tactics(hurried(limited, tuned, dials)), draws, seed).cost

    changes = [
        (what, times)
        for what, all_times in _TIMES.items()
        for times in all_times
        if getattr(problem.kinds, what).any()
    ]

    def at(number: int) -> list[float]:
        changed = free.repriced(*changes[number])
        plan = Tuned(changed).tactics(dials)
        ours, today = (
            futures.simulate(changed, one, draws, seed).cost for one in (plan, todays_practice(changed))
        )
        return [int(ordered(changed, plan).sum()), max(today / ours - 1, 0) if ours else 0]

    costs = runner.repeat("Trying other budgets", len(budgets), under)
    points = runner.repeat("Trying other prices", len(changes), at)
    return Studies(
        # What a smaller budget allows, a larger one does too.
        budgets=[
            BudgetPoint(budget=budget, cost=cost)
            for budget, cost in zip(budgets, np.minimum.accumulate(costs), strict=True)
        ],
        prices=[
            PricePoint(
                what=what,
                times=times,
                price=times * getattr(problem.request, f"{what}_price"),
                swaps=swaps,
                today_above=above,
            )
            for (what, times), (swaps, above) in zip(changes, points, strict=True)
        ],
    )
