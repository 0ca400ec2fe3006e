"""A table of stays to typed rows."""

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.quality import Log
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.flags import read_failures
from spatialddc_core.records.values.numbers import read_numbers
from spatialddc_core.records.values.text import is_blank, is_sheet_error, one_spelling, per_value
from spatialddc_core.records.values.times import read_times

# Databases often write a far-off date for "no end".
_STILL_THERE = (
    r"(still )?(in service|in use|installed|active|running)|current|open|present|ongoing"
    r"|(9999|2999)[-/]?12[-/]?31.*|(31.12|12.31).(9999|2999).*|2958465"
)


def read_stay_times(table: InputTable, profile: Profile, log: Log) -> list[pd.DataFrame]:
    columns = profile.columns
    if not (columns.installed and columns.removed):
        raise InputError(
            f"Say which columns of {table.name} hold the install and removal dates. "
            f"Its columns are: {', '.join(table.headers[:30])}."
        )
    installed = table.column(columns.installed)
    removed = table.column(columns.removed)
    if installed.name == removed.name:
        raise InputError(f"{installed.name!r} cannot hold both the install and the removal date.")
    still_there = per_value(removed, lambda values: values.str.lower().str.fullmatch(_STILL_THERE))
    return read_times([installed, removed.mask(still_there, "")], profile.file.date_order, log)


def read_stay_values(table: InputTable, profile: Profile, log: Log) -> pd.DataFrame:
    """unit and failure, and batch and service_seconds where the file has them."""
    columns = profile.columns
    rows = pd.DataFrame(
        {
            "unit": read_serials(table.column(columns.unit), log),
            "failure": read_failures(table.column(columns.failure), profile.not_failures, log),
        }
    )
    if columns.batch:
        rows["batch"] = read_batches(table.column(columns.batch))
    if columns.service_seconds:
        cells = table.column(columns.service_seconds)
        rows["service_seconds"] = read_numbers(cells, profile.file.decimal, log.file)
        unread = cells.index[rows["service_seconds"].isna() & ~is_blank(cells)]
        log.add("service_time", "warning", f"{cells.name!r} is no number.", "The dates give it.", unread)
    return rows


def read_serials(cells: pd.Series, log: Log) -> pd.Series:
    """Serials are text, so leading zeros count. Unknown ones are ""."""
    rounded = cells[cells.str.fullmatch(r"[0-9][.,][0-9]+[Ee]\+[0-9]+")]
    if len(rounded):
        raise InputError(
            f"{log.file}, row {rounded.index[0]}: the serial {rounded.iloc[0]!r} was rounded by a "
            "spreadsheet, so units can no longer be told apart. Export that column as text."
        )
    unknown = is_blank(cells) | is_sheet_error(cells) | cells.str.lower().isin(["unknown", "?", "tbd"])
    return one_spelling(cells.mask(unknown, ""))


def read_batches(cells: pd.Series) -> pd.Series:
    names = one_spelling(cells.mask(is_blank(cells) | is_sheet_error(cells), "Unknown"))
    return names.mask(names.str.isdigit(), "Batch " + names)


def name_unnamed_units(rows: pd.DataFrame, profile: Profile, log: Log) -> pd.DataFrame:
    """A stay without a serial is a unit of its own, named after its location."""
    unnamed = rows[(rows["unit"] == "") & rows["installed"].notna()]
    if unnamed.empty:
        return rows
    if profile.columns.unit:
        what = "The stay has no serial."
        log.add("no_serial", "warning", what, "Counted as a unit of its own.", unnamed.index)
    else:
        what = "No column names the unit."
        log.add("no_serial", "note", what, "Each stay counts as a new unit, so none is seen to move.")
    turn = unnamed.sort_values(["installed", "removed"]).groupby("location").cumcount() + 1
    return rows.assign(unit=(unnamed["location"] + " #" + turn.astype("str")).reindex(rows.index)).fillna(
        {"unit": rows["unit"]}
    )
