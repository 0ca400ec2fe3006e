"""Everything recorded about one location or one unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialddc_core.explore.search import location_named, unit_named
from spatialddc_core.explore.selection import Selection

MOST_STAYS = 30
MOST_FAILURES = 500


@dataclass(frozen=True, eq=False)
class Biography:
    """The latest stays and failures, oldest first. `in_view` marks those that the filters keep.

    `lane` names the column that tells the rows apart: serial for a location, location for a unit.
    """

    lane: str
    stays: pd.DataFrame
    failures: pd.DataFrame
    total_stays: int
    total_failures: int


def biography(selection: Selection, location: str | None, serial: str | None = None) -> Biography:
    """The history of the unit `serial` if one is given, or else of `location`."""
    records = selection.records
    column = "unit" if serial else "location"
    wanted = unit_named(records, serial) if serial else location_named(records, location or "")

    def rows(table: pd.DataFrame, in_view: np.ndarray, time: str) -> pd.DataFrame:
        own = table[column].to_numpy() == wanted
        found = table[own]
        names = {
            "serial": records.serials[found["unit"]],
            "location": records.layout.names[found["location"]],
        }
        return found.assign(**names, in_view=in_view[own]).drop(columns="unit").sort_values(time)

    stays = rows(records.stays, selection.present, "installed")
    stays["batch"] = [records.batches[batch] for batch in stays["batch"]]
    failures = rows(records.events, selection.failed, "time")
    lane = "location" if serial else "serial"
    return Biography(lane, stays.tail(MOST_STAYS), failures.tail(MOST_FAILURES), len(stays), len(failures))
