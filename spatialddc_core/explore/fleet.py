"""The whole selection in a few numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialddc_core.explore.clustered import ClusteredGroups
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.explore.selection import Selection


@dataclass(frozen=True)
class FleetSummary:
    """`in_place` counts the units installed when the dates end. Rates are per 100 unit-years."""

    units: int
    locations: int
    in_place: int
    unit_years: float
    failures: int
    failed_units: int
    replacements: int

    @property
    def failure_rate(self) -> float:
        return 100 * self.failures / self.unit_years if self.unit_years else np.nan

    @property
    def replacement_rate(self) -> float:
        return 100 * self.replacements / self.unit_years if self.unit_years else np.nan


def fleet_of(selection: Selection) -> FleetSummary:
    stays = selection.stays
    present = selection.present
    replaced = selection.replaced
    return FleetSummary(
        units=_distinct(stays.unit[present]),
        locations=_distinct(stays.location[present]),
        in_place=_distinct(stays.unit[selection.in_place]),
        unit_years=float(selection.exposure.sum()),
        failures=int(selection.failed.sum()),
        failed_units=_distinct(selection.failures.unit[selection.failed]),
        replacements=int(replaced.sum()),
    )


def failure_rates(selection: Selection, by_batch: bool = False) -> pd.DataFrame:
    """Failures per 100 unit-years by zone and perhaps batch, with 95% intervals clustered by cabinet."""
    records = selection.records
    stays = selection.stays
    failures = selection.failures
    present = selection.present
    failed = selection.failed & ((failures.batch >= 0) | (not by_batch))
    zone, batch, location = (
        np.concatenate([getattr(stays, name)[present], getattr(failures, name)[failed]])
        for name in ("zone", "batch", "location")
    )
    exposure = np.pad(selection.exposure[present], (0, failed.sum()))
    events = np.arange(len(zone)) >= present.sum()
    batches = len(records.batches) if by_batch else 1
    cabinet = whole_floor(records.layout).tile[location]
    grouping = ClusteredGroups(zone * batches + batch * by_batch, cabinet, len(records.zones) * batches)
    rate, low, high = 100 * np.array(grouping.rate(events, exposure))
    zone, batch = np.divmod(np.arange(grouping.size), batches)
    counts = {"failures": grouping.sum(events).astype(int), "unit_years": grouping.sum(exposure)}
    keys = {"zone": zone, **({"batch": batch} if by_batch else {})}
    table = pd.DataFrame({**keys, **counts, "rate": rate, "low": low, "high": high})
    return table[table["unit_years"] > 0]


def _distinct(numbers: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(numbers)))
