"""Removal dates that are no removals: those that are only planned, and those that say when a unit was last seen."""

import pandas as pd

from spatialddc_core.records.profile import Profile
from spatialddc_core.records.quality import Log

# Units were last seen, not removed, if their dates fall within this much of the end, and this share of the records.
_LAST_SEEN_WITHIN = pd.Timedelta(days=31)
_LAST_SEEN_SHARE = 0.02
_ONE_SHUTDOWN = 0.9


def without_planned(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """A removal is in the future if it is later than today, and than every install and failure in the file."""
    failed = rows["failure"] != ""
    known = pd.concat([rows["installed"], rows["removed"][failed]]).max()
    tomorrow = pd.Timestamp.today().normalize() + pd.Timedelta(days=1)
    planned = (rows["removed"] >= tomorrow) & (rows["removed"] > known)
    what = "The removal date is in the future."
    log.add(
        "future_removal",
        "warning",
        what,
        "Taken as planned, so the unit counts as in service.",
        rows.index[planned],
    )
    return rows.assign(removed=rows["removed"].mask(planned))


def without_last_seen(rows: pd.DataFrame, profile: Profile, log: Log) -> pd.DataFrame:
    """Where no removal is blank, the units in service carry a date too, and not always the same one."""
    stays = rows[rows["installed"].notna()]
    stated = profile.file.last_seen
    if stated is False or stays.empty or stays["removed"].isna().any():
        return rows
    latest = stays["removed"].max()
    within = (
        _LAST_SEEN_WITHIN
        if stated
        else min(_LAST_SEEN_WITHIN, (latest - stays["installed"].min()) * _LAST_SEEN_SHARE)
    )
    final = stays.sort_values(["installed", "removed"]).drop_duplicates("location", keep="last")
    recent = final[(final["removed"] >= latest - within) & (final["failure"] == "")]
    ragged = recent.index[recent["removed"] < latest]
    if not stated and (
        len(recent) < max(len(final) / 2, 3) or len(ragged) <= (1 - _ONE_SHUTDOWN) * len(recent)
    ):
        return rows
    what = f"No removal date is empty, and {len(recent):,} locations end within {within.days + 1} days of the last."
    action = (
        "Those dates are taken as last sightings, and the units as in service. Say so if they are removals."
    )
    log.add("last_seen", "warning", what, action, ragged)
    return rows.assign(removed=rows["removed"].mask(rows.index.isin(ragged), latest))
