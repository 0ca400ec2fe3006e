"""The units a simulation starts from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spatialddc_core.errors import InputError
from spatialddc_core.model.states import StateSpace
from spatialddc_core.panel.neighbors import Neighbors
from spatialddc_core.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Fleet:
    """One entry for each location, as the first simulated period begins.

    `age` is in age bins and need not be whole. `r_lag` and `f_lag` count the neighbors replaced and
    failed in the period before. With `failed` None, the first period's failures are drawn.
    """

    location: NDArray[np.int64]
    neighbors: Neighbors
    zone: NDArray[np.int64]
    batch: NDArray[np.int64]
    age: NDArray[np.float64]
    replaced_before: NDArray[np.bool_]
    failed_before: NDArray[np.bool_]
    r_lag: NDArray[np.int32]
    f_lag: NDArray[np.int32]
    failed: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.location)

    def hazard_cell(self, space: StateSpace) -> NDArray[np.int64]:
        """Each unit's flat index into a hazard table, as of the period before the first."""
        age = np.clip(self.age - space.ageing, 0, space.ages - 1).astype(np.int64)
        cell = (self.zone, space.batch_of(self.batch), age, self.failed_before.astype(np.int64))
        return np.ravel_multi_index(cell, space.shape[:-1])


def fleet_at(panel: Panel, period: int) -> Fleet:
    """The locations present in a period, in their observed states."""
    rows = panel.rows[panel.rows["period"] == period]
    if rows.empty:
        start = panel.records.clock.date(period)
        raise InputError(f"The sample has no unit in period {period} ({start:%Y-%m-%d}) to simulate from.")
    copied = ("location", "zone", "batch", "replaced_before", "failed_before", "r_lag", "f_lag")
    return Fleet(
        neighbors=panel.neighbors.among(rows["place"].to_numpy()),
        age=rows["years"].to_numpy() / panel.rules.age_step_years,
        failed=rows["fail"].to_numpy(),
        **{name: rows[name].to_numpy() for name in copied},
    )
