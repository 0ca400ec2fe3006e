"""Apply the sample rules to the stays, keeping a tally of what each one dropped."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core.errors import InputError
from spatialddc_core.panel.summary import Remaining
from spatialddc_core.records.records import Records
from spatialddc_core.records.sample_rules import SampleRules


def remaining_after(rule: str, stays: pd.DataFrame) -> Remaining:
    return Remaining(
        rule=rule, units=stays["unit"].nunique(), locations=stays["location"].nunique(), stays=len(stays)
    )


@dataclass(frozen=True, eq=False)
class Sample:
    """Masks over the records' stays and events."""

    stays: NDArray[np.bool_]
    events: NDArray[np.bool_]
    mass_days: tuple[date, ...]
    tally: tuple[Remaining, ...]


def planned_removal_days(stays: pd.DataFrame) -> pd.Series:
    """The calendar day of each stay that ended without a failure before the records did."""
    return stays.loc[~stays["in_service"] & (stays["failure"] == ""), "removed"].dt.normalize()


def select_sample(records: Records, rules: SampleRules) -> Sample:
    stays = records.stays
    events = records.events
    tally = [remaining_after("All records", stays)]

    unit_kept = ~records.movers if rules.drop_movers else np.ones(len(records.serials), dtype=bool)
    stayers = stays[unit_kept[stays["unit"]]]
    if stayers.empty:
        raise InputError("Every unit appears at more than one location. Keep the movers to get a sample.")
    if rules.drop_movers:
        tally.append(remaining_after("Without units that moved", stayers))

    removal_day = planned_removal_days(stayers)
    mass_days = {pd.Timestamp(day) for day in rules.extra_mass_days}
    if rules.drop_mass_days:
        counts = removal_day.value_counts()
        mass_days |= set(counts.index[counts >= rules.mass_day_share * len(records.layout)])
    location_kept = np.ones(len(records.layout), dtype=bool)
    location_kept[stayers.loc[removal_day.index[removal_day.isin(mass_days)], "location"]] = False

    def kept(table: pd.DataFrame) -> NDArray[np.bool_]:
        return unit_kept[table["unit"]] & location_kept[table["location"]]

    if not kept(stays).any():
        raise InputError(
            "Every location was emptied on a mass-replacement day. Keep mass days, or raise their share."
        )
    if rules.drop_mass_days or mass_days:
        tally.append(remaining_after("Without locations emptied on a mass day", stays[kept(stays)]))
    return Sample(kept(stays), kept(events), tuple(sorted(day.date() for day in mass_days)), tuple(tally))
