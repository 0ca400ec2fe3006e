"""Dates that give only the year or the month."""

from datetime import datetime

import pandas as pd

from spatialddc_core.records.profile import PERIOD_LENGTHS

# Fewer dates may all fall on a first day by chance.
_FEWEST_DATES = {"year": 3, "month": 6}


def resolution_days(rows: pd.DataFrame) -> float:
    """Of the failures and removals: a year's days, a month's, or 0 for anything finer."""
    dates = rows["removed"].dropna().drop_duplicates()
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


def coarse_end(rows: pd.DataFrame) -> datetime | None:
    """Such records cover their last year or month whole.

    They end a few days short of it, so that periods of a fixed length, counted back, never split a first day off.
    """
    days = resolution_days(rows)
    latest = rows[["installed", "removed"]].max().max()
    if not days or latest != rows["removed"].max() or rows["removed"].notna().all():
        return None
    return (latest + pd.Timedelta(days=int(days) - 4)).to_pydatetime()
