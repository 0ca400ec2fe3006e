"""Figures of an estimation: its parameters, its fit and its path."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.panels import Panels, error_bars
from spatialddc_core.figures.theme import ACCENT, MUTED, Spec, band, figure, plain
from spatialddc_core.reports.estimates_tables import SOURCES, Document

_COLORS = {"data": "#7b5fd0", "baseline": MUTED, "spatial": ACCENT}
_PATH_COLORS = (ACCENT, "#7b5fd0", "#c2703d", "#4c78a8", "#b279a2", "#8a9a2b", MUTED)


def coefficients(result: Document) -> go.Figure:
    table = pd.DataFrame(result["table"])
    estimate, low, high = ([row[key] for row in result["table"]] for key in ("estimate", "low", "high"))
    trace = {
        "type": "scatter",
        "mode": "markers",
        "x": estimate,
        "y": [plain(label) for label in table["label"]],
        "error_x": {**error_bars(estimate, low, high), "color": MUTED},
        "marker": {
            "size": 8,
            "color": [ACCENT if name.startswith("gamma") else MUTED for name in table["name"]],
        },
        "hovertemplate": "%{y}: %{x:.3f}<extra></extra>",
    }
    layout = {
        "xaxis": {"title": {"text": "Utility (logit units)"}, "zeroline": True},
        "yaxis": {"autorange": "reversed", "type": "category"},
    }
    return figure([trace], layout, table, result["sample"]["dataset"])


def through_time(result: Document) -> go.Figure:
    dates, sources = result["validation"]["dates"], result["validation"]["sources"]
    bands = [
        band(dates, source["by_period"]["low"], source["by_period"]["high"], _COLORS[side])
        for side, source in sources.items()
        if side != "data"
    ]
    title = f"Share replaced in the {result['words']['period']}"
    return _by_period(
        result, "rate", {"title": {"text": title}, "tickformat": ".1%", "rangemode": "tozero"}, bands
    )


def m2_by_period(result: Document) -> go.Figure:
    return _by_period(
        result, "m2", {"title": {"text": "M2 (correlation)"}, "zeroline": True, "hoverformat": ".3f"}, []
    )


def _by_period(result: Document, key: str, y_axis: Spec, under: list[Spec]) -> go.Figure:
    series = {side: source["by_period"][key] for side, source in result["validation"]["sources"].items()}
    dates = result["validation"]["dates"][: len(series["data"])]
    lines = [
        {
            "type": "scatter",
            "mode": "lines+markers" if side == "data" else "lines",
            "name": SOURCES[side],
            "x": dates,
            "y": values,
            "line": {"color": _COLORS[side], "dash": "dot" if side == "baseline" else "solid"},
        }
        for side, values in series.items()
    ]
    layout = {"yaxis": y_axis, "hovermode": "x unified"}
    return figure(
        [*under, *lines], layout, pd.DataFrame({"date": dates, **series}), result["sample"]["dataset"]
    )


def search_path(trace: Sequence[Mapping[str, Any]], dataset: str) -> go.Figure:
    """The best objective so far and the parameters that gave it, step by step."""
    table = pd.DataFrame(trace)
    panels = Panels(
        ["Objective", "Parameters (logit units)"],
        {"title": {"text": "Step (log scale)"}, "type": "log", "dtick": 1},
        {},
    )
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": table["step"].tolist(),
            "y": table[name].tolist(),
            "line": {"color": _PATH_COLORS[(index - 1) % len(_PATH_COLORS)] if index else MUTED},
            "showlegend": index > 0,
            **panels.on(min(index, 1)),
        }
        for index, name in enumerate(table.columns.drop("step"))
    ]
    panels.layout["yaxis"] |= {
        "type": "log",
        "minorloglabels": "complete",
        "nticks": 4,
        "title": {"text": "Lower is better"},
    }
    beside = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}
    return figure(traces, {**panels.layout, "legend": beside, "margin": {"t": 28}}, table, dataset)
