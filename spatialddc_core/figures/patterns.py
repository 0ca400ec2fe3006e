"""Rates, spillovers and neighborhoods, compared between zones."""

import textwrap
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.survival import batch_color
from spatialddc_core.figures.theme import MUTED, Spec, figure, message, plain, translucent, zone_color
from spatialddc_core.records.records import Records

FEWEST_ROWS = 20
_NOTHING = "Nothing to compare under these filters."
_OUTCOMES = {"replaced": "Replaced", "failed": "Failed"}


def zone_rates_figure(rates: pd.DataFrame, records: Records) -> go.Figure:
    """From `period_rates`."""
    axis = {"title": {"text": f"Share of locations a {records.profile.period_word}"}, "tickformat": ".2~%"}
    return _zone_bars(rates, records, _OUTCOMES, axis, ".2%")


def spillover_figure(table: pd.DataFrame, records: Records) -> go.Figure:
    """From `spillovers`."""
    period = records.profile.period_word
    measures = {"m3": f"Neighbor failed last {period} (M3)", "m4": f"This {period} (M4)"}
    axis = {"title": {"text": "Gap in replacement rate"}, "tickformat": "+.2~%", "zeroline": True}
    return _zone_bars(table, records, measures, axis, "+.2%")


def age_rates_figure(rates: pd.DataFrame, outcome: str, records: Records) -> go.Figure:
    """From `period_rates` by age. `outcome` is "replaced" or "failed". Thin cells are in the data only."""
    if rates.empty:
        return message(_NOTHING)
    rules = records.profile.sample
    zones = np.unique(rates["zone"])
    edges = [f"{age * rules.age_step_years:g}" for age in range(rules.max_age + 1)]
    labels = [*map("–".join, pairwise(edges)), f"{edges[-1]}+"]
    columns = ["zone", "age", "rows", outcome, f"{outcome}_low", f"{outcome}_high"]
    values = rates[columns].to_numpy()
    traces = []
    for position, zone in enumerate(zones):
        points = values[(values[:, 0] == zone) & (values[:, 2] >= FEWEST_ROWS)]
        # Zones sit slightly apart, so that their intervals do not hide each other.
        shift = 0.2 * ((position + 0.5) / len(zones) - 0.5)
        look = {"type": "scatter", "mode": "lines+markers", "line": {"color": zone_color(zone)}}
        errors = _with_errors(points.T[3:], ".2%", zone_color(zone))
        traces.append({**look, **errors, "name": plain(records.zones[zone]), "x": points[:, 1] + shift})
    title = f"{_OUTCOMES[outcome]}, share a {records.profile.period_word}"
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels, "showgrid": False}
    layout = {
        "xaxis": {"title": {"text": "Years in place"}, **ticks},
        "yaxis": {"title": {"text": title}, "tickformat": ".2~%", "rangemode": "tozero"},
    }
    table = rates[columns].assign(age=[labels[age] for age in rates["age"]])
    return _zoned(traces, layout, table, records)


def neighborhood_figure(sizes: pd.DataFrame, records: Records) -> go.Figure:
    """From `neighborhood_sizes`."""
    if sizes.empty:
        return message(_NOTHING)
    zones, neighbors, locations = sizes.to_numpy().T
    traces = [
        {
            "type": "bar",
            "name": plain(records.zones[zone]),
            "x": neighbors[zones == zone],
            "y": locations[zones == zone],
            "marker": {"color": zone_color(zone)},
            "hovertemplate": "%{y:,} locations have %{x} neighbors",
        }
        for zone in np.unique(zones)
    ]
    layout = {
        "xaxis": {
            "title": {"text": "Neighbors"},
            "tickformat": ",d",
            **({"dtick": 1} if np.ptp(neighbors) < 10 else {}),
        },
        "yaxis": {"title": {"text": "Locations"}},
        "barmode": "stack",
        "legend": {"traceorder": "normal"},
    }
    return _zoned(traces, layout, sizes, records)


def gradient_figure(rates: pd.DataFrame, records: Records) -> go.Figure:
    """From `failure_rates` by batch."""
    traces = []
    for batch in np.unique(rates["batch"]):
        rows = rates[rates["batch"] == batch]
        points = _with_errors(rows[["rate", "low", "high"]].to_numpy().T, ",.2f")
        look = {"name": plain(records.batches[batch]), "marker": {"color": batch_color(batch)}}
        traces.append({"type": "bar", "x": rows["zone"].to_numpy(), **points, **look})
    title = f"Failures per 100 {plain(records.profile.words.unit)}-years"
    layout = {
        "xaxis": _zone_axis(rates, records),
        "yaxis": {"title": {"text": title}, "rangemode": "tozero"},
        "showlegend": len(records.batches) > 1,
    }
    return _zoned(traces, layout, rates.assign(batch=[records.batches[b] for b in rates["batch"]]), records)


def _zone_bars(
    table: pd.DataFrame, records: Records, measures: dict[str, str], axis: Spec, form: str
) -> go.Figure:
    """Two bars a zone in the zone's color: the first measure solid, the second pale."""
    if table.empty:
        return message(_NOTHING)
    colors = [zone_color(zone) for zone in table["zone"]]
    traces = []
    for (measure, name), opacity in zip(measures.items(), (0.9, 0.3), strict=True):
        points = _with_errors([table[measure + end].to_numpy() for end in ("", "_low", "_high")], form)
        marker = {
            "color": [translucent(color, opacity) for color in colors],
            "line": {"color": colors, "width": 1},
        }
        bars = {"type": "bar", "x": table["zone"].to_numpy(), "marker": marker, "showlegend": False}
        # The legend's swatch is gray, because it stands for a shade and not for a zone.
        swatch = {"symbol": "square", "size": 12, "color": translucent(MUTED, opacity)}
        key = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "marker": swatch}
        traces += [{**trace, "name": name, "legendgroup": measure} for trace in (bars | points, key)]
    return _zoned(traces, {"xaxis": _zone_axis(table, records), "yaxis": axis}, table, records)


def _zone_axis(table: pd.DataFrame, records: Records) -> Spec:
    zones = np.unique(table["zone"]).tolist()
    names = ["<br>".join(map(plain, textwrap.wrap(records.zones[zone], 13))) for zone in zones]
    return {"tickvals": zones, "ticktext": names, "showgrid": False}


def _with_errors(estimates: Iterable[np.ndarray], form: str, color: str = MUTED) -> Spec:
    value, low, high = estimates
    errors = {"array": high - value, "arrayminus": value - low, "color": color, "thickness": 1.2, "width": 3}
    rows = zip(value.tolist(), low.tolist(), high.tolist(), strict=True)
    hover = [
        f"{v:{form}}" + ("" if np.isnan(a) else f" (95% interval {a:{form}} to {b:{form}})")
        for v, a, b in rows
    ]
    return {"y": value, "error_y": errors, "hovertext": hover, "hoverinfo": "text+name"}


def _zoned(traces: list[Spec], layout: Spec, table: pd.DataFrame, records: Records) -> go.Figure:
    named = table.assign(zone=[records.zones[zone] for zone in table["zone"]])
    return figure(traces, {"showlegend": True, "dragmode": False, **layout}, named, records.name)
