"""The parts of a heatmap of tiles, shared by the floor and the inside of a cabinet."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spatialddc_core.explore.grids import Grid
from spatialddc_core.figures.theme import ACCENT, MUTED, Spec, plain

# The pale ends are translucent, so that they fade into a light or a dark page alike.
WARM = [[0, "rgba(240,190,80,0.1)"], [0.5, "rgba(236,134,44,0.75)"], [1, "rgba(200,36,58,1)"]]
TEAL = [[0, "rgba(18,149,138,0.05)"], [1, "rgba(18,149,138,1)"]]
DIVERGING = [[0, "rgba(30,115,200,1)"], [0.5, "rgba(170,170,170,0.1)"], [1, "rgba(214,40,57,1)"]]
_BLANK = [[0, "rgba(134,142,150,0.1)"], [1, "rgba(134,142,150,0.1)"]]
_MOST_TICKS = 26
_MOST_ROW_TICKS = 12
_MOST_MAP_TICKS = 6


def blank_tiles(grid: Grid, hover: Sequence[str]) -> Spec:
    """Every tile in gray. This layer answers hovers and clicks, also where a tile has no value."""
    text = np.full(grid.shape, "", dtype=object)
    text[grid.y, grid.x] = hover
    return {
        **_heatmap(grid, np.zeros(len(grid))),
        "colorscale": _BLANK,
        "showscale": False,
        "text": text.tolist(),
        "hoverinfo": "text",
        "hoverongaps": False,
    }


def colored_tiles(grid: Grid, values: NDArray, **more: Any) -> Spec:
    return {**_heatmap(grid, values), "hoverinfo": "skip", **more}


def color_scale(title: str, colors: list, ticks: Sequence[float], labels: Sequence[str]) -> Spec:
    """Heatmap settings for a scale from the first tick to the last."""
    bar = {
        "title": {"text": plain(title), "side": "right"},
        "thickness": 10,
        "outlinewidth": 0,
        "xpad": 4,
        "tickvals": list(ticks),
        "ticktext": list(labels),
    }
    return {"colorscale": colors, "zmin": ticks[0], "zmax": ticks[-1], "colorbar": bar}


def linear_scale(title: str, colors: list, top: float, capped: bool = False, bottom: float = 0.0) -> Spec:
    """`capped` says that some values lie above `top`."""
    ticks = [bottom, (bottom + top) / 2, top]
    labels = [f"{tick:,.0f}" if abs(tick) >= 100 else f"{tick:.3g}" for tick in ticks]
    return color_scale(title, colors, ticks, [*labels[:2], "≥ " * capped + labels[2]])


def marks(x: ArrayLike, y: ArrayLike, name: str, **marker: Any) -> Spec:
    points = {"x": np.asarray(x).tolist(), "y": np.asarray(y).tolist()}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "marker": marker,
        "hoverinfo": "skip",
        **points,
    }


def empty_marks(grid: Grid) -> Spec:
    outline = {"color": MUTED, "width": 1}
    return marks(*grid.vacant(), "Empty position", symbol="x-thin", size=7, color=MUTED, line=outline)


def tile_layout(grid: Grid, chosen: str | None = None) -> Spec:
    """Axes in the facility's own labels, a title over each band, and an outline around `chosen`."""
    (height, width) = grid.shape
    pitch = grid.pitch
    bands = max(len(grid.bands), 1)
    most = _MOST_MAP_TICKS if grid.to_scale else _MOST_TICKS
    shown_columns = range(0, width, math.ceil(width / most))
    most_rows = most if grid.bands else min(most, _MOST_ROW_TICKS)
    shown_rows = range(0, len(grid.rows), math.ceil(len(grid.rows) * bands / most_rows))
    axis = {"showgrid": False, "showline": False, "fixedrange": True, "ticks": "", "tickfont": {"size": 10}}
    titles = [
        {
            "text": plain(name),
            "x": -0.5,
            "y": band * pitch + len(grid.rows) - 0.5,
            "xanchor": "left",
            "yanchor": "bottom",
        }
        for band, name in enumerate(grid.bands)
    ]
    outlines = [
        {"type": "rect", "x0": x - 0.5, "x1": x + 0.5, "y0": y - 0.5, "y1": y + 0.5}
        for x, y in zip(*(place[grid.names == chosen].tolist() for place in (grid.x, grid.y)), strict=True)
    ]
    return {
        "xaxis": {
            **axis,
            **({"constrain": "domain"} if grid.to_scale else {}),
            "title": {"text": plain(grid.columns.title)},
            "range": [-0.6, width - 0.4],
            "tickvals": list(shown_columns),
            "ticktext": [plain(grid.columns.labels[column]) for column in shown_columns],
        },
        "yaxis": {
            **axis,
            **({"scaleanchor": "x", "constrain": "domain"} if grid.to_scale else {}),
            "title": {"text": plain(grid.rows.title)},
            "range": [-0.6, height - 0.4 + (0.8 * grid.gap if grid.bands else 0.07 * height)],
            "tickvals": [band * pitch + row for band in range(bands) for row in shown_rows],
            "ticktext": [plain(grid.rows.labels[row]) for row in shown_rows] * bands,
        },
        "annotations": [
            {**title, "showarrow": False, "font": {"size": 11}, "borderpad": 0} for title in titles
        ],
        "shapes": [{**outline, "line": {"color": ACCENT, "width": 3}} for outline in outlines],
        "legend": {"itemclick": False, "itemdoubleclick": False, "y": 1},
        "showlegend": True,
    }


def _heatmap(grid: Grid, values: NDArray) -> Spec:
    z = np.full(grid.shape, np.nan, dtype=np.float32)
    z[grid.y, grid.x] = values
    gap = 2 if max(grid.shape) <= 40 else 1 if max(grid.shape) <= 100 else 0
    return {"type": "heatmap", "z": z, "xgap": gap, "ygap": gap}
