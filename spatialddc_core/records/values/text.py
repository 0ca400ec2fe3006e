"""Names as people type them."""

import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_BLANKS = ("", "-", "--", "–", "—", "n/a", "na", "nan", "nat", "null", "none", "\\n", "<na>", "<null>")
_LONGEST = 200


def per_value(cells: pd.Series, convert: Callable[[pd.Series], Any]) -> Any:
    """Convert each distinct value once."""
    codes, distinct = pd.factorize(cells)
    return convert(pd.Series(distinct, dtype="str")).take(codes).set_axis(cells.index)


def tidy(cells: pd.Series) -> pd.Series:
    """Without stray spaces, invisible characters and Excel's ="007" wrapper, and at most 200 characters."""
    untidy = cells.str.contains(r'[^ -~]|^ | $|  |^="') | (cells.str.len() > _LONGEST)
    return cells.mask(untidy, per_value(cells[untidy], _tidied)) if untidy.any() else cells


def _tidied(values: pd.Series) -> pd.Series:
    values = values.str.slice(0, 10 * _LONGEST).map(lambda text: unicodedata.normalize("NFC", text))
    values = values.str.replace("\x1b\\[[0-9;]*m|[\ufeff\u200b\u200e\u200f]", "", regex=True)
    values = values.str.replace("[\x00-\x20\x7f-\xa0\u2000-\u200a\u2028\u2029\u202f\u3000]+", " ", regex=True)
    values = values.str.strip().str.replace(r'^="(.*)"$', r"\1", regex=True)
    return values.str.slice(0, _LONGEST).str.strip()


def plain(cells: pd.Series) -> pd.Series:
    """Lower case, with full-width digits and signs made ordinary."""
    foreign = ~cells.str.isascii()
    if foreign.any():
        cells = cells.mask(foreign, cells[foreign].str.normalize("NFKC").str.replace("−", "-"))
    return cells.str.lower()


def is_among(cells: pd.Series | pd.Index, known: pd.Series) -> NDArray[np.bool_]:
    """pandas' `isin` walks through `known` in Python, which takes seconds for a large facility."""
    return np.asarray(pc.is_in(pa.array(cells, pa.large_string()), pa.array(known, pa.large_string())))


def is_blank(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(_BLANKS)


def is_sheet_error(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#NV|###+")


def folded(cells: pd.Series) -> pd.Series:
    """A key under which "No", "no." and their full-width forms agree."""
    return plain(cells).str.replace(r"([^.])\.$", r"\1", regex=True)


def without_zeros(cells: pd.Series) -> pd.Series:
    """A key under which R01, r1 and R001 agree, and so do 1 and 1.0."""
    parts = folded(cells).str.replace("/", "//", regex=False)
    whole = parts.str.replace(r"(^|/)([0-9]+)\.0+(/|$)", r"\1\2\3", regex=True).str.replace(
        "//", "/", regex=False
    )
    return whole.str.replace(r"(^|[^0-9.])0+([0-9])", r"\1\2", regex=True)


def one_spelling(cells: pd.Series, key: Callable[[pd.Series], pd.Series] = folded) -> pd.Series:
    """Give values that share a `key` their commonest spelling."""
    codes, distinct = pd.factorize(cells, sort=True)
    values = pd.Series(distinct, dtype="str")
    group = pd.factorize(key(values))[0]
    commonest = pd.Series(np.bincount(codes, minlength=len(values))).groupby(group).transform("idxmax")
    return values.take(commonest.to_numpy()[codes]).set_axis(cells.index).rename(cells.name)


def commonest(values: pd.Series, most: int = 8) -> str:
    """Such as "'Fan' (12), 'Power' (3)"."""
    counts = values.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    more = f" and {len(counts) - most:,} other values" if len(counts) > most else ""
    return ", ".join(f"{value[:40]!r} ({count:,})" for value, count in counts.head(most).items()) + more
