"""Planned replacements, on a forecast's own clock and positions."""

import numpy as np
import pandas as pd

from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.simulation.renewal import DatedWork


def dated_work(planned: pd.DataFrame, projection: Projection, horizon: int) -> tuple[DatedWork, list[str]]:
    """`planned` is from `read_planned`. The sentences say which rows have no effect."""
    service = projection.service
    start = service.date(projection.cut)
    period = pd.Timedelta(days=service.records.clock.period_days)
    position = pd.Index(service.locations[projection.standing.position]).get_indexer(planned["location"])
    time = ((planned["date"] - start) / period).to_numpy(dtype=float)
    reasons = {
        "dated before the as-of date": (planned["date"] < start.normalize()).to_numpy(),
        "at a location not in use on the as-of date": position < 0,
        "listed twice": planned.duplicated().to_numpy(),
    }
    left_out = np.zeros(len(planned), dtype=bool)
    notes = []
    for reason, rows in reasons.items():
        if count := (rows & ~left_out).sum():
            first = planned.index[rows & ~left_out][0]
            notes.append(
                f"Left out of the planned work as {reason}: {count:,} of {len(planned):,} rows, from row {first}."
            )
        left_out |= rows
    if (~left_out).any() and not (time[~left_out] < horizon).any():
        notes.append("All the planned work is dated after the forecast ends.")
    return DatedWork(position[~left_out], np.maximum(time[~left_out], 0)), notes
