"""The data beside simulations of the fitted models."""

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.errors import InputError
from spatialddc_core.estimation.comparison import Pair
from spatialddc_core.estimation.replay import Replay
from spatialddc_core.estimation.results import (
    DatedRates,
    RatesByPeriod,
    RatesByZone,
    ReplacementRates,
    Validation,
)
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.panel import moments
from spatialddc_core.panel.moments import Count, rate, ratio


def validate(pair: Pair, settings: EstimationSettings) -> Validation:
    """`sources` has the same summary for "data" and for each simulated model."""
    panel = next(iter(pair.fits.values()))[0].panel
    rows = panel.rows
    zones = len(panel.records.zones)
    periods = range(panel.first, panel.last + 1)
    group = (rows["period"].to_numpy() - panel.first) * zones + rows["zone"].to_numpy()
    observed = moments.count_rows(rows, group, len(periods) * zones).reshape(1, len(periods), zones, -1)
    sources = {"data": _summary(observed)}
    problem = None
    try:
        for side, (model, at) in pair.fits.items():
            sources[side] = _summary(Replay.of(model, settings.draws, settings.seed).counts(at))
    except InputError as error:
        problem = str(error)
    dates = [panel.records.clock.date(period).date() for period in periods]
    return Validation(dates=dates, zones=panel.records.zones, sources=sources, problem=problem)


def _summary(counts: NDArray) -> DatedRates:
    """Of counts by (draw, period, zone, Count)."""
    by_zone = counts.sum(axis=(0, 1))
    by_draw = rate(counts.sum(axis=2), Count.ROWS)
    total = by_zone.sum(axis=0)
    by_period = counts.sum(axis=(0, 2))

    def rate_without(condition: Count) -> float:
        replaced, rows = (total[Count.ROWS + i] - total[condition + i] for i in (1, 0))
        return float(ratio(replaced, rows))

    rates = ReplacementRates(
        overall=float(rate(total, Count.ROWS)),
        failed=float(rate(total, Count.FAILED)),
        working=rate_without(Count.FAILED),
        neighbor_replaced=float(rate(total, Count.N_LAG)),
        no_neighbor_replaced=rate_without(Count.N_LAG),
        neighbor_failed=float(rate(total, Count.F_NOW)),
        no_neighbor_failed=float(moments.working_rate_without(total, Count.F_NOW)),
        **moments.targets(total),
    )
    m1, m3, m4 = moments.target_vector(by_zone).T.tolist()
    low, high = np.percentile(by_draw, [5, 95], axis=0).tolist()
    return DatedRates(
        rates=rates,
        by_zone=RatesByZone(rate=rate(by_zone, Count.ROWS).tolist(), m1=m1, m3=m3, m4=m4),
        by_period=RatesByPeriod(
            rate=rate(by_period, Count.ROWS).tolist(),
            low=low,
            high=high,
            m2=moments.m2_by_period(by_period).tolist(),
        ),
    )
