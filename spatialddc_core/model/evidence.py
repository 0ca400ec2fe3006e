"""Everything a model needs from a panel, counted cluster by cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from spatialddc_core.model.bellman import Array
from spatialddc_core.model.states import StateSpace
from spatialddc_core.panel import moments
from spatialddc_core.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Evidence:
    """Matrices with one column for each cluster, so a block bootstrap is a product with its weights.

    A cell is a (stage, state, f_now) that occurs in the panel; `cell_rows` and `cell_replaced` have a
    row for each. `at_risk` and `failures` have a row for each cell of `hazard_count_shape`. The `renewed`
    pair counts periods after a replacement by (zone, batch). `counts` has a row for each `moments.Count`.
    """

    cell_stage: NDArray[np.int64]
    cell_state: NDArray[np.int64]
    cell_f_now: NDArray[np.int64]
    cell_rows: sparse.csr_array
    cell_replaced: sparse.csr_array
    at_risk: sparse.csr_array
    failures: sparse.csr_array
    renewed: sparse.csr_array
    renewed_failed: sparse.csr_array
    counts: Array

    @property
    def clusters(self) -> int:
        return self.counts.shape[1]

    def failure_counts(self, weights: Array, space: StateSpace) -> tuple[Array, Array]:
        shape = space.hazard_count_shape
        return (self.at_risk @ weights).reshape(shape), (self.failures @ weights).reshape(shape)


def gather_evidence(panel: Panel, space: StateSpace, by_period: bool) -> Evidence:
    rows = panel.rows
    cluster = panel.cluster
    clusters = int(cluster.max()) + 1
    state = space.index(rows)
    place, period, f_now, replaced, failed = (
        rows[name].to_numpy() for name in ("place", "period", "f_now", "replace", "fail")
    )

    def tabulate(index: NDArray[np.int64], chosen: NDArray, size: int) -> sparse.csr_array:
        entries = (index[chosen], cluster[chosen])
        return sparse.csr_array((np.ones(len(entries[0])), entries), shape=(size, clusters))

    stage = (period - panel.first) * by_period
    shape = (stage.max() + 1, space.size, f_now.max() + 1)
    cell, keys = pd.factorize(np.ravel_multi_index((stage, state, f_now), shape), sort=True)
    cell_stage, cell_state, cell_f_now = np.unravel_index(keys, shape)

    followed = np.append((np.diff(place) == 0) & (np.diff(period) == 1), False)
    at_risk = followed & ~replaced
    parts = space.hazard_count_shape[3]
    into_bin = rows["years"].to_numpy() / panel.rules.age_step_years - rows["age"].to_numpy()
    part = np.minimum(into_bin * parts, parts - 1).astype(np.int64)
    hazard_cell = space.hazard_count_cell(state, part)
    hazard_cells = space.hazard_size * parts
    cohort = space.cohort_of(state)
    renewed = rows["replaced_before"].to_numpy()
    return Evidence(
        cell_stage,
        cell_state,
        cell_f_now,
        cell_rows=tabulate(cell, np.ones(len(rows), dtype=bool), len(keys)),
        cell_replaced=tabulate(cell, replaced, len(keys)),
        at_risk=tabulate(hazard_cell, at_risk, hazard_cells),
        failures=tabulate(hazard_cell, at_risk & np.roll(failed, -1), hazard_cells),
        renewed=tabulate(cohort, renewed, space.zones * space.batches),
        renewed_failed=tabulate(cohort, renewed & failed, space.zones * space.batches),
        counts=moments.count_rows(rows, cluster, clusters).T,
    )
