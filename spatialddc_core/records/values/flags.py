"""Yes or no, and kinds of failure."""

from collections.abc import Collection

import pandas as pd

from spatialddc_core.records.quality import Log
from spatialddc_core.records.values.text import folded, is_blank, is_sheet_error, one_spelling, per_value

_YES = r"y|yes|t|true|x|ja|wahr|oui|vrai|s[ií]|verdadero|[1-9][0-9]*([.,]0+)?"
_NO = (
    r"n|no|f|false|nein|falsch|non|faux|falso|0+([.,]0+)?"
    r"|ok|no failure|no fault|not failed|censored|in service|working|running"
)


def says_yes(cells: pd.Series) -> pd.Series:
    return per_value(cells, lambda values: folded(values).str.fullmatch(_YES))


def says_no(cells: pd.Series) -> pd.Series:
    return per_value(cells, lambda values: folded(values).str.fullmatch(_NO) | is_blank(values))


def read_flags(cells: pd.Series, log: Log) -> pd.Series:
    yes = says_yes(cells)
    log.unreadable(f"{cells.name!r} is neither yes nor no", cells[~yes & ~says_no(cells)])
    return yes


def read_failures(cells: pd.Series, not_failures: Collection[str], log: Log) -> pd.Series:
    """The kind of each failure ("Failure" for a plain yes), and "" where there was none."""
    log.unreadable(f"{cells.name!r} holds a spreadsheet error", cells[is_sheet_error(cells)])
    excluded = per_value(cells, folded).isin(folded(pd.Series(list(not_failures), dtype="str")))
    kinds = one_spelling(cells).mask(says_yes(cells), "Failure").mask(says_no(cells) | excluded, "")
    counted = log.remaining(kinds[kinds != ""])
    if (counted != "Failure").any():
        what = f"{cells.name!r} holds {_tally(counted)}."
        log.add("failure_kinds", "note", what, "Each counts as a failure unless you list it as not one.")
    if excluded.any():
        what = f"{cells.name!r} holds {_tally(one_spelling(cells[excluded]))}."
        log.add("not_failures", "note", what, "Not counted as failures.")
    return kinds


def _tally(values: pd.Series, most: int = 8) -> str:
    counts = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    more = f" and {len(counts) - most:,} other values" if len(counts) > most else ""
    return ", ".join(f"{value[:40]!r} ({count:,})" for value, count in counts.head(most).items()) + more
