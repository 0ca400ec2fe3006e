"""Dates that give only the year or the month."""

from datetime import datetime

import pandas as pd

from spatialddc_core.records.profile import PERIOD_LENGTHS

# Fewer dates may all fall on a first day by chance.
_FEWEST_DATES = {"year": 3, "month": 6}


def resolution_days(times: pd.Series) -> float:
    """A year's days, a month's, or 0 for anything finer."""
    dates = times.dropna().drop_duplicates()
    if (dates != dates.dt.normalize()).any():
        return 0
    firsts = {"year": dates.dt.is_year_start, "month": dates.dt.is_month_start}
    return next(
        (
            PERIOD_LENGTHS[word]
            for word, first in firsts.items()
            if first.all() and len(dates) >= _FEWEST_DATES[word]
        ),
        0,
    )


def covered_to(latest: pd.Timestamp, resolution: float) -> datetime:
    """The last year or month counts whole.

    It ends a few days short, so that periods of a fixed length, counted back, never split a first day off.
    """
    return (latest + pd.Timedelta(days=max(int(resolution) - 4, 0))).to_pydatetime()


def coarse_end(rows: pd.DataFrame) -> datetime | None:
    days = resolution_days(rows["removed"])
    latest = rows[["installed", "removed"]].max().max()
    if not days or latest != rows["removed"].max() or rows["removed"].notna().all():
        return None
    return covered_to(latest, days)
