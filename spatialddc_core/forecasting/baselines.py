"""The one-line formulas that a forecast has to beat."""

from collections.abc import Mapping

import numpy as np

from spatialddc_core.failures.service import Floats, Ints, Service
from spatialddc_core.forecasting.results import Baseline
from spatialddc_core.forecasting.standing import Standing


def baselines(
    service: Service, events: tuple[Ints, Floats], standing: Standing, cut: int, horizon: int
) -> dict[Baseline, Floats]:
    """By zone, from each event's stay and time: the stretch before, repeated; and the last period's rate, or all
    history's, by zone and batch, times the units in place.
    """
    known = service.periods + cut
    counts = service.by_period(*events)[:known]
    presence = service.presence[:known]
    in_place = np.bincount(standing.units.cohort[standing.occupied], minlength=service.cohorts)

    def at_rate(periods: int) -> Floats:
        time = presence[-periods:].sum(axis=0)
        return counts[-periods:].sum(axis=0) / np.where(time > 0, time, np.inf) * in_place * horizon

    by_cohort: dict[Baseline, Floats] = {
        "repeat": counts[-horizon:].sum(axis=0) * horizon / min(horizon, cut - service.opens),
        "last_rate": at_rate(1),
        "mean_rate": at_rate(known),
    }
    return {name: values.reshape(service.zones, -1).sum(axis=1) for name, values in by_cohort.items()}


def followed(service: Service, events: tuple[Ints, Floats], cut: int, periods: int) -> Floats:
    """By (period, zone): the events after a cut, at the positions that existed then."""
    stay, time = events
    counts = service.by_period(stay, time, service.begun(cut)[service.stays.position[stay]])
    first = service.periods + cut
    return counts[first : first + periods].reshape(-1, service.zones, service.batches).sum(axis=2)


def wape(forecast: Floats, actual: Floats) -> float:
    """NaN where nothing happened."""
    return float(np.abs(np.subtract(forecast, actual)).sum() / (np.sum(actual) or np.nan))


def strongest(errors: Mapping[Baseline, float]) -> Baseline:
    return min(errors, key=errors.__getitem__)
