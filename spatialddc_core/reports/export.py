"""Tables and file names that are safe to hand to a spreadsheet or a browser."""

import re

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(table: pd.DataFrame, dataset: str | None = None) -> str:
    """CSV in which no text can run as a formula. `dataset` labels every row with its source."""
    safe = table if dataset is None else table.assign(dataset=dataset)
    text = [name for name, kind in safe.dtypes.items() if kind.kind == "O"]
    safe = safe.copy()
    for name in text:
        safe[name] = [_defused(value) for value in safe[name].tolist()]
    return safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n", float_format="%.10g")


def file_name(text: str, extension: str) -> str:
    return f"{re.sub(r'[^a-z0-9]+', '-', text.lower()).strip('-')[:80] or 'spatialddc'}.{extension}"


def _defused(value: object) -> object:
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return value
