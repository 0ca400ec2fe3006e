"""A list of lifetimes to checked rows. Its dates are made up, and nothing that depends on them is shown."""

from typing import Any

import numpy as np
import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records import vocabulary
from spatialddc_core.records.attributes import read_attributes, read_serials
from spatialddc_core.records.file_format import Ambiguity
from spatialddc_core.records.layouts.parsed import Parsed
from spatialddc_core.records.locations import read_locations
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.quality import Log
from spatialddc_core.records.records import DAYS_PER_YEAR
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.flags import read_flags, read_outcomes
from spatialddc_core.records.values.numbers import read_numbers
from spatialddc_core.records.values.text import is_blank

_YEARS = {
    "years": 1,
    "months": 1 / 12,
    "weeks": 7 / DAYS_PER_YEAR,
    "days": 1 / DAYS_PER_YEAR,
    "hours": 1 / 8_760,
}
_OLDEST_YEARS = 150
# Failed units leave this long before the end, so that none looks like a position waiting to be refilled.
_MARGIN_YEARS = 3


def read_durations(table: InputTable, profile: Profile) -> Parsed:
    """Units that had not failed are in service at the end, at the age that the file gives."""
    columns = profile.columns
    log = table.new_log()
    written = [table.column(header) for header in (columns.duration, columns.entry)]
    age, entry = (read_numbers(cells, profile.file.decimal, log.file).rename(cells.name) for cells in written)
    entry = entry.mask(is_blank(written[1]), 0)
    for cells, values in zip(written, (age, entry), strict=True):
        log.unreadable(f"{cells.name!r} is not a number from 0 up", cells[~(values >= 0)])
    unit = profile.file.duration_unit or _unit_of(log.remaining(age), log)
    age, entry = age * _YEARS[unit], entry * _YEARS[unit]
    log.unreadable(f"{age.name!r} is over {_OLDEST_YEARS} years", written[0][age > _OLDEST_YEARS])
    log.leave_out("unreadable", "The unit enters at a greater age than it leaves at.", age.index[entry > age])
    failure = _failures(table, profile, log)
    serial = read_serials(table.column(columns.unit), log)
    attributes = read_attributes(table, profile, log)
    location, places = read_locations(table, profile, log)

    watched = (age - entry)[location.index]
    failed = failure[location.index] != ""
    end = pd.Timestamp(profile.end or pd.Timestamp.today().normalize()).as_unit("s")
    start = end - _span(watched.max() + _MARGIN_YEARS)
    installed = (end - _span(watched)).mask(failed, start)
    rows = attributes.loc[location.index].assign(
        unit=serial.mask((serial == "") | serial.duplicated(keep=False), "Row " + serial.index.astype("str")),
        location=location,
        installed=installed,
        removed=(installed + _span(watched)).where(failed),
        failure=failure,
        prior_years=entry,
    )
    late = f", and {(rows['prior_years'] > 0).sum():,} were first seen at an age above 0" * bool(
        columns.entry
    )
    action = f"Those that had not failed count as in service on {end:%Y-%m-%d}. Set the end to change that."
    log.add("durations", "note", f"{failed.sum():,} of {len(rows):,} units failed{late}.", action)
    settled = {
        "start": start.to_pydatetime(),
        "end": end.to_pydatetime(),
        "file": profile.file.replace(duration_unit=unit),
    }
    return Parsed(rows, places, [log], settled)


def _failures(table: InputTable, profile: Profile, log: Log) -> pd.Series:
    if profile.columns.failure:
        return read_outcomes(
            table.column(profile.columns.failure), profile.not_failures, profile.file.failed_code, log
        )
    if not profile.columns.censored:
        raise InputError(f"Say which column of {table.name} tells whether each unit failed, or was censored.")
    censored = read_flags(table.column(profile.columns.censored), log)
    return pd.Series(np.where(censored, "", "Failure"), censored.index, "str")


def _unit_of(ages: pd.Series, log: Log) -> str:
    words = set(vocabulary.words_in(str(ages.name)))
    if named := [unit for unit, names in vocabulary.TIME_UNITS.items() if words & set(names)]:
        return named[0]
    longest = ages.max() if len(ages) else 0
    if longest > _OLDEST_YEARS:
        choices = {
            unit: f"{longest * years:,.1f} years"
            for unit, years in _YEARS.items()
            if longest * years <= _OLDEST_YEARS
        }
        question = (
            f"{log.file} does not say what {ages.name!r} is measured in. Its longest is {longest:,.10g}."
        )
        if choices:
            raise Ambiguity(question, "duration_unit", choices)
    log.add(
        "duration_unit",
        "warning",
        f"{ages.name!r} names no unit of time.",
        "Read as years. Set the unit if not.",
    )
    return "years"


def _span(years: Any) -> Any:
    return (np.round(years * DAYS_PER_YEAR * 86_400) * np.timedelta64(1, "s")).astype("timedelta64[s]")
