"""Money by year as it is paid, not discounted, with what is spent apart from what is lost."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from spatialddc_core.failures.service import Floats
from spatialddc_core.forecasting.results import Band
from spatialddc_core.policy.optimum.kernel import Work
from spatialddc_core.policy.settings import Prices
from spatialddc_core.policy.simulated import Simulated
from spatialddc_core.results import Result
from spatialddc_core.simulation.renewal_tables import Tally


class Flows(NamedTuple):
    """Each by (future, period). `spent` is on parts, repairs and visits, and `lost` to failures and downtime."""

    spent: Floats
    lost: Floats
    replacements: Floats
    failures: Floats
    repairs: Floats


class CashYear(Result):
    """`until` is the first day after it. `today_spent` and `today_lost` are the means under today's practice."""

    starts: date
    until: date
    parts_and_labor: Band
    lost_work: Band
    total: Band
    replacements: float
    failures: float
    today_spent: float
    today_lost: float


def flows_of_scenario(side: Simulated, prices: Prices) -> Flows:
    counts = side.counts.sum(axis=2)
    replaced, failed, left, visits, repaired = (
        counts[..., tally]
        for tally in (Tally.REPLACED, Tally.FAILED, Tally.LEFT_FAILED, Tally.VISITS, Tally.REPAIRED)
    )
    spent = prices.part_price * replaced + prices.visit_price * visits
    return Flows(
        spent, prices.failure_price * failed + prices.downtime_price * left, replaced, failed, repaired
    )


def flows_of_plan(tallies: Floats) -> Flows:
    work = tallies.sum(axis=2)
    replaced = work[..., Work.PLANNED] + work[..., Work.AFTER_FAILURE]
    return Flows(
        work[..., Work.SPENT],
        work[..., Work.LOST],
        replaced,
        work[..., Work.FAILED],
        work[..., Work.REPAIRED],
    )


def by_span(flows: Flows, today: Flows, edges: Sequence[date], periods: int) -> tuple[CashYear, ...]:
    """So many `periods` at a time. `edges` has the start of each period, and the end of the last."""
    last = flows.spent.shape[1]
    firsts = np.arange(0, last, periods)
    own, usual = (Flows(*(np.add.reduceat(one, firsts, axis=1).T for one in side)) for side in (flows, today))
    return tuple(
        CashYear(
            starts=edges[first],
            until=edges[min(first + periods, last)],
            parts_and_labor=Band.from_draws(own.spent[index]),
            lost_work=Band.from_draws(own.lost[index]),
            total=Band.from_draws(own.spent[index] + own.lost[index]),
            replacements=own.replacements[index].mean(),
            failures=own.failures[index].mean(),
            today_spent=usual.spent[index].mean(),
            today_lost=usual.lost[index].mean(),
        )
        for index, first in enumerate(firsts.tolist())
    )
