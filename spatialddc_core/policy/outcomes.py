"""Simulated counts as an operator reads them: replacements, failures, visits and money."""

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.forecasting.results import BAND
from spatialddc_core.model.bellman import Array
from spatialddc_core.policy.results import Outcomes, PlanTotals, Schedule
from spatialddc_core.policy.settings import Prices
from spatialddc_core.simulation.renewal_tables import Tally


def measure(counts: NDArray[np.int64], prices: Prices, period_years: float) -> dict[str, Array]:
    """Each outcome by (draw, period, zone). Cost is discounted to the start of the first period."""
    replaced, failed, after, left, visits = (
        counts[..., tally].astype(float)
        for tally in (Tally.REPLACED, Tally.FAILED, Tally.REPLACED_FAILED, Tally.LEFT_FAILED, Tally.VISITS)
    )
    spent = prices.part_price * replaced + prices.failure_price * failed
    spent += prices.downtime_price * left + prices.visit_price * visits
    discount = (1 + prices.interest_rate) ** -(np.arange(counts.shape[1]) * period_years)
    values = (replaced, replaced - after, after, failed, left, visits, spent * discount[:, None])
    return dict(zip(Outcomes.model_fields, values, strict=True))


def summarize(outcomes: dict[str, Array]) -> PlanTotals:
    totals = {name: values.sum(axis=(1, 2)) for name, values in outcomes.items()}
    bands = np.percentile(list(totals.values()), BAND, axis=1).T.tolist()
    return PlanTotals(
        **{name: float(values.mean()) for name, values in totals.items()},
        interval=dict(zip(totals, bands, strict=True)),
        by_zone={name: values.sum(axis=1).mean(axis=0).tolist() for name, values in outcomes.items()},
    )


def schedule(outcomes: dict[str, Array]) -> Schedule:
    low, high = np.percentile(outcomes["replacements"], BAND, axis=0).mT.tolist()
    return Schedule(
        **{name: values.mean(axis=0).T.tolist() for name, values in outcomes.items()}, low=low, high=high
    )


def leaves_more_failed(extra_periods: float, failures: float) -> bool:
    """Whether the extra periods left failed are worth a warning, given the status quo's failures."""
    return extra_periods > 0.05 * failures
