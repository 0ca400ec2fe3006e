"""Failure events: those of a second file, and the rows of the first that have no install date."""

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.quality import Log
from spatialddc_core.records.stays import read_serials
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.flags import read_failures
from spatialddc_core.records.values.text import folded, is_among, without_zeros
from spatialddc_core.records.values.times import read_times

_KEYS = (["unit", "location"], ["unit"], ["location"])


def read_event_times(table: InputTable, profile: Profile, log: Log) -> pd.DataFrame:
    if not profile.events.time:
        raise InputError(
            f"Say which column of {table.name} holds the time of each failure. "
            f"Its columns are: {', '.join(table.headers[:30])}."
        )
    order = profile.events_file.date_order
    return read_times([table.column(profile.events.time)], order, log)[0]


def read_events(
    table: InputTable, time: pd.Series, location: pd.Series, serials: pd.Series, profile: Profile, log: Log
) -> pd.DataFrame:
    """The second file as rows without an install date. `serials` are the first file's."""
    columns = profile.events
    unit = read_serials(table.column(columns.unit if profile.columns.unit else None), log)
    kind = read_failures(table.column(columns.kind), profile.not_failures, log)
    failure = kind.mask(table.column(columns.kind) == "", "Failure")
    log.leave_out("unreadable", "The failure has no date.", time.index[time.isna()])
    log.unreadable("No stay is at this location", table.column(columns.location)[location.isna()])
    nameless = (unit == "") & (location == "")
    log.leave_out("unreadable", "The row names neither a unit nor a location.", unit.index[nameless])
    log.refuse_if_mostly_unreadable()
    rows = pd.DataFrame({"unit": _as_known(unit, serials), "location": location, "failure": failure})
    rows = log.remaining(rows.assign(installed=time.where(time.isna()), removed=time)[failure != ""])
    log.leave_out(
        "duplicate", "The row repeats an earlier one.", rows.index[rows.duplicated()], "Counted once."
    )
    return log.remaining(rows)


def _as_known(unit: pd.Series, serials: pd.Series) -> pd.Series:
    """Match serials across the two files, though one of them went through a spreadsheet."""
    known = serials.drop_duplicates()
    found = pd.Series(index=unit.index, dtype="str")
    for key in (folded, without_zeros):
        spelled = pd.Series(known.to_numpy(), index=key(known), dtype="str")
        found = found.fillna(key(unit).map(spelled[~spelled.index.duplicated(keep=False)]).astype("str"))
    return found.fillna(unit)


def place_events(events: pd.DataFrame, stays: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Give each event the unit or location of its stay, and report those that fall in none."""
    stay = _find_stay(events, stays)
    inside = stay.notna()
    found = stays.loc[stay[inside], ["unit", "location"]].set_axis(events.index[inside])
    events = events.assign(**{key: found[key].reindex(events.index).fillna(events[key]) for key in found})
    lost = (events["unit"] == "") | ~is_among(events["location"], stays["location"])
    what = "The failure falls outside every stay"
    log.leave_out("event_unplaced", f"{what}, so its unit or location is unknown.", events.index[lost])
    action = "Kept. It counts if its location is occupied in that period."
    log.add("event_outside", "warning", f"{what} of its unit there.", action, events.index[~inside & ~lost])
    return events.assign(stay=stay)[~lost]


def end_stays(stays: pd.DataFrame, events: pd.DataFrame, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A stay removed on the day of a failure ended with it, and that failure must count once."""
    removal = stays["removed"].reindex(events["stay"]).set_axis(events.index)
    same_day = events[events["removed"].dt.normalize() == removal.dt.normalize()]
    final = same_day.sort_values(["removed", "failure"]).drop_duplicates("stay", keep="last")
    kind = final["failure"].set_axis(final["stay"].astype("int64")).reindex(stays.index)
    vague = stays["failure"].isin(["", "Failure"]) & kind.notna()
    what = "The unit was removed on the day of the failure."
    log.add("event_ends_stay", "note", what, "Counted once, as the failure that ended the stay.", final.index)
    return stays.assign(failure=stays["failure"].mask(vague, kind)), events.drop(final.index)


def _find_stay(events: pd.DataFrame, stays: pd.DataFrame) -> pd.Series:
    """The row number of each event's stay, or NaN.

    A stay that ends on the event's day comes first: a failure on the day of a swap is the old unit's.
    """
    stay = pd.Series(index=events.index, dtype="float64")
    asked = events[["unit", "location"]].assign(time=events["removed"], row=events.index)
    named = is_among(stays["unit"], events["unit"]) | is_among(stays["location"], events["location"])
    known = stays[["unit", "location", "installed", "removed"]].assign(stay=stays.index)[named]
    ending = known.assign(day=known["removed"].dt.normalize()).sort_values("installed")
    for keys in _KEYS:
        fits = asked[["unit", "location"]].ne("").eq([key in keys for key in _KEYS[0]]).all(axis="columns")
        some = asked.loc[fits, [*keys, "time", "row"]].sort_values("time")
        if some.empty:
            continue
        held = pd.merge_asof(some, ending, left_on="time", right_on="installed", by=keys)
        held = held[~(held["time"] > held["removed"])].set_index("row")["stay"]
        ended = some.assign(day=some["time"].dt.normalize()).merge(
            ending.drop_duplicates([*keys, "day"]), on=[*keys, "day"]
        )
        # Where removals have a time of day, it says which unit was there.
        ended = ended[(ended["removed"] == ended["day"]) | (ended["time"] <= ended["removed"])]
        stay = stay.fillna(ended.set_index("row")["stay"]).fillna(held)
    return stay
