"""Dates that databases and spreadsheets write where they mean "none"."""

import numpy as np
import pandas as pd

from spatialddc_core.records.values.text import per_value, plain

_ZERO = r"0|0{1,4}[-/.]0?[01][-/.]0{1,4}1?( .*|t.*)?|0?1[-/.]0?1[-/.](0001|1753)( .*)?|(0001|1753)-01-01.*"
_OPEN = (
    r"(still )?(in service|in use|installed|active|running)|current|open|present|ongoing"
    r"|(9999|2999|2199|2099)[-/]?12[-/]?31.*|(31.12|12.31).(9999|2999|2199|2099).*|(9999|3000|2100).01.01.*|9999|2958465"
)
# The zeros of Unix, Excel and others. The last two are what 9999-12-31 overflows to in nanoseconds.
_EPOCHS = np.array(
    [
        "1970-01-01",
        "1969-12-31",
        "1900-01-01",
        "1899-12-30",
        "1899-12-31",
        "1904-01-01",
        "1816-03-29",
        "1816-03-30",
    ],
    dtype="datetime64[D]",
)
_ALONE = np.timedelta64(5 * 365, "D")


def is_zero(cells: pd.Series) -> pd.Series:
    return per_value(cells, lambda values: plain(values).str.fullmatch(_ZERO))


def is_open(cells: pd.Series) -> pd.Series:
    """No end yet."""
    return is_zero(cells) | per_value(cells, lambda values: plain(values).str.fullmatch(_OPEN))


def is_epoch(times: pd.Series) -> pd.Series:
    return pd.Series(np.isin(times.to_numpy().astype("datetime64[D]"), _EPOCHS), times.index)


def is_lone_epoch(times: pd.Series) -> pd.Series:
    """Old fleets have real installs on such days, and then have others in the years around them."""
    suspect = is_epoch(times)
    others = times[~suspect].dropna()
    lone = [time for time in times[suspect].unique() if len(others) and (others - time).abs().min() > _ALONE]
    return times.isin(lone)
