"""Kaplan-Meier curves with their bands and numbers at risk."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.explore.survival import Comparison, Group
from spatialddc_core.figures.theme import Spec, band, figure, message, plain, zone_color
from spatialddc_core.records.records import Records

_BATCH_COLORS = ("#8a63c7", "#12958a", "#b5367a", "#8c6d31", "#5a6fc4", "#7f7f7f")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_POINTS_A_TICK = 25
_CURVES_HEIGHT = 290
_RISK_ROW_HEIGHT = 18
_MARGINS = 110


def batch_color(batch: int) -> str:
    return _BATCH_COLORS[batch % len(_BATCH_COLORS)]


def survival_height(comparison: Comparison) -> int:
    return _CURVES_HEIGHT + _MARGINS + _RISK_ROW_HEIGHT * len(comparison.groups)


def survival_figure(comparison: Comparison, records: Records) -> go.Figure:
    """The exact curves, read off at evenly spaced ages so that the figure's size is bounded."""
    groups = comparison.groups
    if not groups:
        return message("No lifetimes match these filters.")
    oldest = max(group.cohort.exits[-1] for group in groups)
    step = _round_step(oldest / 7)
    ticks = (step * np.arange(math.floor(oldest / step) + 1)).round(9)
    ages = (step * np.arange(len(ticks) * _POINTS_A_TICK) / _POINTS_A_TICK).round(9)
    traces = []
    tables = []
    for row, group in enumerate(groups):
        first, last = max(group.cohort.entries[0], 0), group.cohort.exits[-1]
        tables.append(group.cohort.curve(np.unique(np.clip(ages, first, last))).round(6))
        counts = [f"{count:,}" for count in group.cohort.at_risk(ticks)]
        place = {"x": ticks, "y": [row] * len(ticks), "yaxis": "y2", "cliponaxis": False}
        look = {"textfont": {"color": _color(group), "size": 11}, "hoverinfo": "skip", "showlegend": False}
        traces += [
            *_curve(group, tables[-1]),
            {"type": "scatter", "mode": "text", "text": counts, **place, **look},
        ]
    split = 1 - _CURVES_HEIGHT / (survival_height(comparison) - _MARGINS + 30)
    names = {
        "tickvals": list(range(-1, len(groups))),
        "ticktext": ["<b>At risk</b>", *(plain(g.name) for g in groups)],
    }
    fixed = {"fixedrange": True}
    layout = {
        "xaxis": {
            **fixed,
            "title": {"text": "Years in service"},
            "tickvals": ticks,
            "range": [-0.04 * oldest - 1e-9, 1.04 * oldest + 1e-9],
            "anchor": "y2",
            "showgrid": False,
            "ticktext": [f"{tick:g}" for tick in ticks],
            "hoverformat": ".2f",
        },
        "yaxis": {
            **fixed,
            "title": {"text": "Surviving"},
            "tickformat": ".0%",
            "domain": [split, 1],
            "range": [0, 1.06],
        },
        "yaxis2": {
            **fixed,
            **names,
            "domain": [0, split],
            "range": [len(groups) - 0.5, -1.8],
            "showgrid": False,
        },
        "hovermode": "x unified",
        "showlegend": True,
    }
    table = pd.concat(tables, keys=[group.name for group in groups], names=["group"]).reset_index(level=0)
    return figure(traces, layout, table, records.name)


def _curve(group: Group, table: pd.DataFrame) -> list[Spec]:
    name = plain(group.name)
    color = _color(group)
    years, low, high = (table[column].to_numpy() for column in ("years", "low", "high"))
    below, above = (np.repeat(edge, 2)[:-1].tolist() for edge in (low, high))
    shade = band(np.repeat(years, 2)[1:].tolist(), below, above, color, legendgroup=name)
    # Arrays serialize many times faster than lists.
    shade |= {axis: np.array(shade[axis], dtype=np.float32) for axis in "xy"}
    both = group.zone is not None and group.batch is not None
    line = {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "legendgroup": name,
        "x": years,
        "y": table["survival"].to_numpy(),
        "customdata": table[["low", "high"]].to_numpy(dtype=np.float32),
        "hovertemplate": "%{y:.1%} (%{customdata[0]:.1%} to %{customdata[1]:.1%})",
        "line": {"color": color, "shape": "hv", "dash": _DASHES[both * (group.batch or 0) % len(_DASHES)]},
    }
    return [shade, line]


def _color(group: Group) -> str:
    return batch_color(group.batch or 0) if group.zone is None else zone_color(group.zone)


def _round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(max(least, 1e-6)))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
