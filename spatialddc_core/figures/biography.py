"""The stays and failures of one location or one unit."""

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.explore.biography import Biography
from spatialddc_core.explore.ledger import failure_label, ledger_of
from spatialddc_core.explore.selection import Selection
from spatialddc_core.figures.dated import date_axis, failure_color, veils
from spatialddc_core.figures.theme import ACCENT, Spec, figure, plain

_SYMBOLS = ("x", "diamond", "square", "star", "circle")


def biography_figure(story: Biography, selection: Selection) -> go.Figure:
    """One lane for each unit of a location, or each location of a unit. What the filters drop is faded."""
    stays = story.stays
    failures = story.failures
    kinds = ledger_of(selection.records).kinds
    lanes = pd.Index(pd.concat([stays[story.lane], failures[story.lane]]).unique())
    spans = zip(stays["installed"], stays["removed"], stays["batch"], strict=True)
    traces: list[Spec] = [
        {
            "type": "bar",
            "name": "Installed",
            "orientation": "h",
            "y": lanes.get_indexer(stays[story.lane]),
            "base": stays["installed"].astype(str).tolist(),
            "x": (1_000 * (stays["removed"] - stays["installed"]).dt.total_seconds()).tolist(),
            "width": 0.4,
            "marker": {"color": ACCENT, "opacity": [0.7 if kept else 0.2 for kept in stays["in_view"]]},
            "hovertext": [
                f"{start:%Y-%m-%d} to {end:%Y-%m-%d}<br>{plain(batch)}" for start, end, batch in spans
            ],
            "hoverinfo": "text",
        }
    ]
    for kind, rows in failures.groupby("kind"):
        number = kinds.index(str(kind))
        marker = {
            "color": failure_color(number),
            "symbol": _SYMBOLS[number % len(_SYMBOLS)],
            "size": 11,
            "opacity": [1 if kept else 0.3 for kept in rows["in_view"]],
        }
        points = {"x": rows["time"].astype(str).tolist(), "y": lanes.get_indexer(rows[story.lane])}
        hover = {"hovertemplate": "%{x|%Y-%m-%d %H:%M}"}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": plain(failure_label(kind)),
                "marker": marker,
                **points,
                **hover,
            }
        )
    ticks = {"tickvals": list(range(len(lanes))), "ticktext": [plain(lane) for lane in lanes]}
    layout = {
        "xaxis": date_axis(selection),
        "yaxis": {**ticks, "range": [len(lanes) - 0.4, -0.6], "fixedrange": True},
        "barmode": "overlay",
        "showlegend": True,
        "shapes": veils(selection),
    }
    rows = [
        stays.assign(record="stay"),
        failures.rename(columns={"kind": "failure"}).assign(record="failure"),
    ]
    columns = [
        "record",
        "serial",
        "location",
        "batch",
        "installed",
        "removed",
        "in_service",
        "years",
        "time",
        "failure",
    ]
    return figure(traces, layout, pd.concat(rows)[columns], selection.records.name)
