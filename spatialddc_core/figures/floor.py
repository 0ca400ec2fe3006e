"""Any quantity on the facility's floor."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from spatialddc_core.errors import InputError
from spatialddc_core.explore.grids import whole_floor
from spatialddc_core.figures import tiles
from spatialddc_core.figures.theme import figure, plain
from spatialddc_core.records.records import Records


def floor_map(records: Records, values: ArrayLike, *, title: str) -> go.Figure:
    """`values` has one number for each location, and is summed by cabinet. `title` names the color bar."""
    numbers = np.asarray(values, dtype=float)
    if numbers.shape != (len(records.layout),):
        raise InputError(
            f"A floor map needs one value a location: {len(records.layout):,}, not {numbers.size:,}."
        )
    floor = whole_floor(records.layout)
    grid = floor.grid
    totals = floor.total(np.arange(len(numbers)), np.nan_to_num(numbers))
    hover = [
        f"<b>{plain(grid.word)} {plain(name)}</b><br>{plain(title)}: {round(total, 3):,.10g}"
        for name, total in zip(grid.names, totals.tolist(), strict=True)
    ]
    scale = tiles.linear_scale(title, tiles.WARM, max(totals.max(), 0) or 1, bottom=min(totals.min(), 0))
    traces = [tiles.blank_tiles(grid, hover), tiles.colored_tiles(grid, totals, **scale)]
    return figure(
        traces, tiles.tile_layout(grid), pd.DataFrame({grid.word: grid.names, title: totals}), records.name
    )
