"""The memory layout that lets the kernel use vector instructions.

A column is a set of locations that share a zone and see the same neighbors. Columns are sorted from
tall to short, and layer k holds the k-th location of every column that has one. A layer is therefore
one contiguous run of locations that lines up with a contiguous run of columns, and every sum over a
neighborhood becomes an element-wise add.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from spatialddc_core.panel.neighbors import Neighbors

# A column's counts are packed into single bytes; shorter columns also make wider layers.
_TALLEST = 64


@dataclass(frozen=True, eq=False)
class Columns:
    """`order` lists the locations in kernel order; `layers` is where each layer starts in it.

    `seen_by[c]` lists the columns whose neighborhood includes column c, and is None when each column
    is a whole neighborhood. `site` numbers the groups that a visit opens.
    """

    order: NDArray[np.int64]
    layers: NDArray[np.int64]
    height: NDArray[np.int64]
    zone: NDArray[np.int64]
    site: NDArray[np.int64]
    seen_by: sparse.csr_array | None

    @property
    def top(self) -> NDArray[np.int64]:
        """One location of each column."""
        return self.order[: len(self.height)]


def arrange(neighbors: Neighbors, zone: NDArray[np.int64], site: NDArray[np.int64]) -> Columns:
    units = pd.DataFrame({"group": neighbors.group, "zone": zone, "site": site})
    units["part"], layer = np.divmod(units.groupby(list(units)).cumcount().to_numpy(), _TALLEST)
    column = units.groupby(list(units)).ngroup().to_numpy()
    height = np.bincount(column)
    tall_first = np.argsort(-height, kind="stable")
    order = np.lexsort((np.argsort(tall_first)[column], layer))
    top = order[: len(height)]

    seen_by, group = None, neighbors.group[top]
    if neighbors.sees is not None or len(top) > group.max() + 1:
        member = sparse.csr_array((np.ones(len(top), np.int32), (np.arange(len(top)), group)))
        seen_by = (member @ (member.T if neighbors.sees is None else neighbors.sees.T @ member.T)).tocsr()
    return Columns(
        order, np.cumsum([0, *np.bincount(layer)]), height[tall_first], zone[top], site[top], seen_by
    )
