"""One look for every figure. It reads on light and dark pages, and carries its own data."""

import html
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.reports.export import to_csv

Spec = dict[str, Any]

# Close to Okabe and Ito's colors for color-blind readers; the first three run from cool to hot.
_ZONE_COLORS = ("#2a8bd0", "#e69f00", "#d1495b", "#009e73", "#a476c9", "#56b4e9", "#8c6d31", "#7f7f7f")
ACCENT = "#12958a"
MUTED = "#868e96"
GRID = "rgba(134,142,150,0.2)"
FONT = "Inter, system-ui, -apple-system, 'Segoe UI', sans-serif"

_AXIS = {"gridcolor": GRID, "linecolor": GRID, "zerolinecolor": MUTED, "zeroline": False, "automargin": True}
_AXIS_TITLE = {"standoff": 8, "font": {"size": 12}}
_TEMPLATE = {
    "layout": {
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {"family": FONT, "size": 12, "color": "#5c6670"},
        "margin": {"l": 8, "r": 12, "t": 28, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {
            "bgcolor": "#25282c",
            "bordercolor": "#25282c",
            "font": {"color": "#fff"},
            "namelength": -1,
        },
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": MUTED, "activecolor": ACCENT},
        "xaxis": {**_AXIS, "title": _AXIS_TITLE},
        "yaxis": {**_AXIS, "title": _AXIS_TITLE, "ticklabelstandoff": 4},
    }
}


def zone_color(zone: int) -> str:
    return _ZONE_COLORS[zone % len(_ZONE_COLORS)]


def translucent(color: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(color[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def plain(text: object) -> str:
    """Users' text, made safe for plotly, which reads tags, %{templates} and $math$ in labels."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def date_type(dates: Iterable[object]) -> str:
    """The type of an axis of dates. Around a single date, plotly would mark off milliseconds."""
    return "date" if len(set(dates)) > 1 else "category"


def band(x: Sequence, low: Sequence, high: Sequence, color: str, **more: Any) -> Spec:
    """A shaded interval."""
    return {
        "type": "scatter",
        "x": [*x, *x[::-1]],
        "y": [*high, *low[::-1]],
        "mode": "lines",
        "fill": "toself",
        "fillcolor": translucent(color, 0.18),
        "line": {"width": 0},
        "hoverinfo": "skip",
        "showlegend": False,
        **more,
    }


def line(name: str, x: list, y: list, color: str, dash: str) -> Spec:
    mode = "lines" if len(x) > 1 else "markers"
    return {
        "type": "scatter",
        "mode": mode,
        "name": name,
        "x": x,
        "y": y,
        "line": {"color": color, "dash": dash},
    }


def figure(traces: Sequence[Spec], layout: Spec, table: pd.DataFrame, dataset: str) -> go.Figure:
    """A themed figure from plain nested dicts, with `table` as CSV in `layout.meta` for downloads.

    `dataset` is the name of the records, which says so when they are synthetic. Validation is skipped
    because it takes longer than the statistics; the tests validate every figure instead.
    """
    notes = list(layout.get("annotations", ()))
    if "synthetic" in dataset.lower():
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "xanchor": "right", "yanchor": "top"}
        notes.append(
            {"text": "Synthetic data", "showarrow": False, "opacity": 0.7, "font": {"size": 10}, **corner}
        )
    full = {"template": _TEMPLATE, **layout, "annotations": notes, "meta": {"csv": to_csv(table, dataset)}}
    return go.Figure(list(traces), full, _validate=False)


@lru_cache(maxsize=64)
def message(text: str) -> go.Figure:
    """An empty figure that says why it is empty. Callers share it, so none may change it."""
    note = {"text": plain(text), "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    layout = {"xaxis": {"visible": False}, "yaxis": {"visible": False}, "annotations": [note]}
    return figure([], layout, pd.DataFrame(), "")
