"""Annualized failure rates by calendar quarter and batch, with exact Poisson intervals."""

import numpy as np
import pandas as pd
from scipy import stats

from spatialddc_core.explore.selection import HALF_SECOND, Selection
from spatialddc_core.records.records import DAYS_PER_YEAR

_MOST_QUARTERS = 40


def rates_by_batch(selection: Selection) -> pd.DataFrame:
    """A row for each batch in service. `rate` is failures over unit-years, and a unit's repeats count."""
    batches = selection.records.batches
    stays = selection.stays
    batch = selection.failures.batch[selection.failed]
    failures = np.bincount(batch[batch >= 0], minlength=len(batches))
    years = np.bincount(stays.batch, selection.exposure, len(batches))
    served = np.flatnonzero(years > 0)
    failures = failures[served]
    years = years[served]
    return pd.DataFrame(
        {
            "batch": np.array(batches, object)[served],
            "units": np.bincount(stays.batch[selection.in_place], minlength=len(batches))[served],
            "unit_days": years * DAYS_PER_YEAR,
            "failures": failures,
            "rate": failures / years,
            "low": np.nan_to_num(stats.gamma.ppf(0.025, failures)) / years,
            "high": stats.gamma.ppf(0.975, failures + 1) / years,
        }
    )


def quarterly_rates(selection: Selection) -> pd.DataFrame:
    """The latest first. `units` are those in place when the quarter, or the records, ended."""
    clock = selection.records.clock
    parts = []
    for quarter in pd.period_range(clock.start, clock.end, freq="Q")[::-1][:_MOST_QUARTERS]:
        since, until = (float(clock.days(one.start_time.to_datetime64())) for one in (quarter, quarter + 1))
        rates = rates_by_batch(
            selection.during(max(since - HALF_SECOND, selection.since), until - HALF_SECOND)
        )
        rates.insert(0, "quarter", f"{quarter.year} Q{quarter.quarter}")
        parts.append(rates)
    return pd.concat(parts, ignore_index=True)
