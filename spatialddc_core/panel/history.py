"""Stays laid out on a location-by-period grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core import limits
from spatialddc_core.records.records import DAYS_PER_YEAR, Clock


@dataclass(frozen=True, eq=False)
class History:
    """Grids with a row for each of `locations` and a column for every period from 0.

    `years` and `batch` describe the earliest-installed unit there in the period.
    """

    locations: NDArray[np.int64]
    present: NDArray[np.bool_]
    replace: NDArray[np.bool_]
    fail: NDArray[np.bool_]
    years: NDArray[np.float64]
    batch: NDArray[np.int16]


def lay_out(stays: pd.DataFrame, events: pd.DataFrame, clock: Clock) -> History:
    locations, place = np.unique(stays["location"], return_inverse=True)
    shape = (len(locations), clock.complete_periods + 1)
    limits.check(
        shape[0] * shape[1], limits.LOCATION_PERIODS, "locations x periods", "Choose a longer period."
    )
    installed = clock.days(stays["installed"])
    first, last = np.maximum(clock.period(stays["installed"]), 0), clock.period(stays["removed"])

    # Stays are ranked by install time, so the lowest rank that touches a cell is its occupant.
    order = np.argsort(installed, kind="stable")
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    by_rank = np.append(order, order[:1]).astype(np.int32)
    # Filled a period at a time, so each period's entries are kept together until the end.
    present = np.empty(shape[::-1], bool)
    stay = np.empty(shape[::-1], np.int32)
    for period in range(shape[1]):
        there = np.flatnonzero((first <= period) & (period <= last))
        occupant = np.full(shape[0], len(order), np.int32)
        np.minimum.at(occupant, place[there], rank[there])
        present[period] = occupant < len(order)
        stay[period] = by_rank[occupant]
    present = np.ascontiguousarray(present.T)
    stay = np.ascontiguousarray(stay.T)

    replace = np.zeros(shape, dtype=bool)
    ended = ~stays["in_service"].to_numpy() & (last >= 0)
    replace[place[ended], last[ended]] = True

    fail = np.zeros(shape, dtype=bool)
    event_place = pd.Index(locations).get_indexer(events["location"])
    event_period = clock.period(events["time"])
    inside = (event_place >= 0) & (event_period >= 0) & (event_period < shape[1])
    fail[event_place[inside], event_period[inside]] = True

    years = installed[stay]
    np.subtract(np.arange(shape[1]) * clock.period_days, years, out=years)
    np.maximum(years, 0, out=years)
    years /= DAYS_PER_YEAR
    if "prior_years" in stays:
        years += stays["prior_years"].fillna(0).to_numpy()[stay]
    batch = stays["batch"].to_numpy(dtype=np.int16)[stay]
    return History(locations, present, replace, fail & present, years, batch)
