"""From typed rows to `Records`: number the units and locations, and set the clock."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.records.layout import Layout, natural_order
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.records import DAY, DAYS_PER_YEAR, Clock, Records


def assemble(rows: pd.DataFrame, places: pd.DataFrame, profile: Profile, sha256: str) -> Records:
    """Build records from clean rows.

    `rows` has unit, location, installed, removed, failure and optionally batch and service_seconds.
    A row without `installed` is one more failure event; a row without `removed` is still in service.
    `places` holds the text of every profile field, indexed by location name.
    """
    layout = _layout(places, profile)
    unit, serials = pd.factorize(rows["unit"], sort=True)
    rows = rows.assign(unit=unit, location=pd.Index(layout.names).get_indexer(rows["location"]))
    stays = rows[rows["installed"].notna()]
    if stays.empty:
        raise InputError("The file has no stay: no row has an install date.")

    end = pd.Timestamp(profile.end or rows[["installed", "removed"]].max().max())
    clock = Clock(stays["installed"].min(), end, profile.period_days)
    limits.check(
        clock.complete_periods,
        limits.PERIODS,
        f"periods between {clock.start:%Y-%m-%d} and {end:%Y-%m-%d}",
        "Look for a mistyped year, or choose a longer period.",
    )
    in_service = stays["removed"].isna()
    # Where blanks mark the units in service, the latest removal is a real one and not a shutdown.
    if profile.end or not in_service.any():
        in_service |= stays["removed"] >= end
    removed = stays["removed"].mask(in_service, end)
    days = (removed - stays["installed"]) / DAY
    if "service_seconds" in stays:
        days = (stays["service_seconds"] / 86_400).fillna(days)
    batch, batches = _batches(stays, profile)
    table = stays[["unit", "location", "installed"]].assign(
        removed=removed,
        in_service=in_service,
        failure=stays["failure"],
        batch=batch,
        years=days / DAYS_PER_YEAR,
    )
    events = rows.loc[rows["failure"] != "", ["unit", "location", "removed", "failure"]]
    events = events.rename(columns={"removed": "time", "failure": "kind"})
    return Records(
        profile=profile,
        layout=layout,
        clock=clock,
        serials=serials.to_numpy(dtype=object),
        batches=batches,
        stays=table.sort_values(["location", "installed", "removed", "unit"], ignore_index=True),
        events=events.sort_values(["location", "time", "unit"], ignore_index=True),
        sha256=sha256,
    )


def _layout(places: pd.DataFrame, profile: Profile) -> Layout:
    fields = places.apply(lambda text: text.astype(pd.CategoricalDtype(natural_order(text.unique()), True)))
    fields = fields.sort_index().sort_values(list(profile.fields), kind="stable")
    zone, zones = np.zeros(len(fields), dtype=np.int64), ["All"]
    if profile.zone_field:
        found = fields[profile.zone_field]
        values = [v for v in dict.fromkeys([*profile.zone_names, *found.cat.categories]) if v in found.values]
        zone = pd.Index(values).get_indexer(found.astype(str))
        zones = [profile.zone_names.get(value, value) for value in values]
    return Layout(
        profile, fields.index.to_numpy(dtype=object), fields.reset_index(drop=True), zone, tuple(zones)
    )


def _batches(stays: pd.DataFrame, profile: Profile) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """Each stay's batch, numbered from the oldest."""
    if "batch" in stays:
        names = stays.groupby("batch")["installed"].min().sort_values(kind="stable").index
        return names.get_indexer(stays["batch"]), tuple(names)
    if not profile.batches:
        return np.zeros(len(stays), dtype=np.int64), ("All",)
    first_install = stays.groupby("unit")["installed"].transform("min").to_numpy()
    starts = np.array([batch.since for batch in profile.batches[1:]], dtype=first_install.dtype)
    present, batch = np.unique(np.searchsorted(starts, first_install, side="right"), return_inverse=True)
    return batch, tuple(profile.batches[index].name for index in present)
