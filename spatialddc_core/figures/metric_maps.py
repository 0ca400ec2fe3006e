"""The floor and the inside of a cabinet, colored by one of the explorer's metrics."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.explore.grids import CABINET_TILES, FloorPlan, cabinet_grid, cabinet_locations
from spatialddc_core.explore.hot_spots import HotSpots
from spatialddc_core.explore.ledger import Array
from spatialddc_core.explore.metrics import Metric, metrics_of, scale_top
from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.totals import Totals
from spatialddc_core.figures import tiles
from spatialddc_core.figures.theme import MUTED, Spec, figure, plain

_WIDEST_RATIO = 3
_MOST_LABELLED = 16
# A single location has too few events for a rate or a ratio.
_COUNTS = {"excess": "failures", "failure_rate": "failures", "replacement_rate": "replacements"}


def floor_figure(
    totals: Totals, floor: FloorPlan, metric: str, chosen: str | None = None, top: float | None = None
) -> go.Figure:
    """`chosen` names the cabinet to outline, and `top` fixes the end of the color scale."""
    records = totals.selection.records
    grid = floor.grid
    spots = totals.hot_spots
    shown = metrics_of(records)[metric]
    values = shown.values(totals)
    bands = [grid.bands[band] for band in grid.band] if grid.bands else None
    word = plain(grid.word)
    titles = [f"{word} {plain(name)}" for name in grid.names]
    if bands:
        titles = [f"{title}, {plain(band)}" for title, band in zip(titles, bands, strict=True)]
    tests = [
        f"<br>{observed:,.0f} first failures, {expected:,.1f} expected: {verdict.lower()}"
        for observed, expected, verdict in zip(spots.observed, spots.expected, spots.verdict, strict=True)
    ]
    known = records.profile.knows_fleet
    hover = [
        text + test * known for text, test in zip(_hover(titles, totals, shown, values), tests, strict=True)
    ]
    size = 8 if max(grid.shape) <= 40 else 5
    style = {"size": size, "color": "#fff", "line": {"color": "#25282c", "width": 1}}
    traces = [
        tiles.blank_tiles(grid, hover),
        *(_ratio_tiles(floor, spots) if metric == "excess" else [_colored(grid, shown, values, top)]),
    ]
    if known:
        traces.append(
            tiles.marks(grid.x[spots.hot], grid.y[spots.hot], "Hot spot", symbol="triangle-up", **style)
        )
    if metric == "excess":
        traces.append(
            tiles.marks(grid.x[spots.cold], grid.y[spots.cold], "Cold spot", symbol="triangle-down", **style)
        )
    test = {
        "first_failures": spots.observed.astype(int),
        "expected": spots.expected.round(4),
        "p_value": spots.p_value,
        "q_value": spots.q_value,
        "verdict": spots.verdict,
    }
    names = {grid.word: grid.names, **({"panel": bands} if bands else {})}
    table = _table(names, totals, shown, values).assign(**test if known else {})
    return figure(traces, tiles.tile_layout(grid, chosen), table, records.name)


def cabinet_figure(
    selection: Selection, cabinet: str, metric: str, chosen: str | None = None, frame: int = 0
) -> go.Figure:
    """One tile a location. Every playback `frame` has the color scale of the whole selection."""
    records = selection.records
    locations = cabinet_locations(records.layout, cabinet)[:CABINET_TILES]
    grid = cabinet_grid(records.layout, locations)
    totals = Totals.for_locations(locations, selection.frame(frame))
    shown = metrics_of(records)[_COUNTS.get(metric, metric)]
    values = shown.values(totals)
    traces = [
        tiles.blank_tiles(grid, _hover([plain(name) for name in grid.names], totals, shown, values)),
        _colored(grid, shown, values, scale_top(shown.values(Totals.for_locations(locations, selection)))),
        *([tiles.empty_marks(grid)] if records.profile.knows_fleet else []),
    ]
    table = _table({"location": grid.names}, totals, shown, values)
    return figure(traces, tiles.tile_layout(grid, chosen), table, records.name)


def _colored(grid: tiles.Grid, metric: Metric, values: Array, top: float | None) -> Spec:
    top = metric.top or top or scale_top(values)
    if metric.whole:
        top = max(4, top + top % 2)
    capped = bool((values > top * (1 + 1e-9)).any())
    colors = tiles.WARM if metric.harmful else tiles.TEAL
    return tiles.colored_tiles(grid, values, **tiles.linear_scale(metric.label, colors, top, capped))


def _ratio_tiles(floor: FloorPlan, spots: HotSpots) -> list[Spec]:
    """Tiles within chance are faded, so that only what the test supports stands out."""
    shade = np.log(np.clip(spots.ratio, 1 / _WIDEST_RATIO, _WIDEST_RATIO))
    ticks = np.log([1 / _WIDEST_RATIO, 1 / 2, 1, 2, _WIDEST_RATIO]).tolist()
    labels = [f"≤ 1/{_WIDEST_RATIO}", "1/2", "1", "2", f"≥ {_WIDEST_RATIO}"]
    scale = tiles.color_scale("Observed ÷ expected", tiles.DIVERGING, ticks, labels)
    real = spots.hot | spots.cold
    grid = floor.grid
    labelled = spots.tested & ~real & (max(floor.grid.shape) <= _MOST_LABELLED)
    numbers = {
        "mode": "text",
        "text": [f"{value:.1f}" for value in spots.ratio[labelled]],
        "showlegend": False,
    }
    return [
        tiles.colored_tiles(grid, np.where(real, np.nan, shade), **scale, opacity=0.35),
        tiles.colored_tiles(grid, np.where(real, shade, np.nan), **scale, showscale=False),
        tiles.marks(
            [np.nan], [np.nan], "Faded: within chance", symbol="square", size=11, color=MUTED, opacity=0.3
        ),
        tiles.marks(grid.x[labelled], grid.y[labelled], "Ratio") | numbers | {"textfont": {"color": MUTED}},
    ]


def _hover(titles: list[str], totals: Totals, metric: Metric, values: Array) -> list[str]:
    label = plain(metric.label)
    if not totals.selection.records.profile.knows_fleet:
        return [
            f"<b>{title}</b><br>{label}: {count:,.0f}"
            for title, count in zip(titles, totals.failures, strict=True)
        ]
    unit = plain(totals.selection.records.profile.words.unit)
    columns = (values, totals.failures, totals.replacements, totals.unit_years)
    return [
        f"<b>{title}</b><br>{label}: {'none in view' if value != value else f'{round(value, 2):,.10g}'}"
        f"<br>{failures:,.0f} failures, {replacements:,.0f} removals in {years:,.1f} {unit}-years"
        for title, value, failures, replacements, years in zip(
            titles, *(c.tolist() for c in columns), strict=True
        )
    ]


def _table(names: dict, totals: Totals, metric: Metric, values: Array) -> pd.DataFrame:
    return pd.DataFrame({**names, metric.label: values.round(4), **totals.columns()})
