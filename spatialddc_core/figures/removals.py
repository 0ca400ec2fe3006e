"""The removal timeline."""

import numpy as np
import plotly.graph_objects as go

from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.timeline import (
    WITHOUT_FAILURE,
    Timeline,
    landmarks_of,
    removal_timeline,
    subject_of,
)
from spatialddc_core.figures.dated import date_axis, failure_color, veils
from spatialddc_core.figures.theme import ACCENT, MUTED, Spec, figure, message, plain

_COLORS = dict(zip(WITHOUT_FAILURE, ("#a9b4bf", "#5f9ea0", "#5a6fc4"), strict=True))
_DATE_FORMATS = {"day": "%-d %b %Y", "week": "Week of %-d %b %Y", "month": "%B %Y"}
_MILLISECONDS_A_DAY = 86_400_000


def timeline_figure(selection: Selection, step: str) -> go.Figure:
    """Stacked bars on linear axes. Spikes run on in a compressed upper panel, so small counts stay tall."""
    timeline = removal_timeline(selection, step)
    totals = timeline.counts.sum(axis=1).to_numpy()
    subject = subject_of(selection.records)
    if not len(totals):
        return message(f"No {subject} match these filters.")
    usual = max(10, 1.3 * np.quantile(totals, 0.9))
    traces = _bars(timeline, totals > 0)
    axis = {"title": {"text": f"{subject.capitalize()} a {timeline.step}"}, "fixedrange": True}
    axes = {"yaxis": {**axis, "range": [0, 1.12 * totals.max()]}}
    if totals.max() > 2 * usual:
        traces += _bars(timeline, totals > usual, yaxis="y2", showlegend=False)
        # From just above the lower panel's top, so that the two do not both label that count.
        spikes = {"title": {"text": "Spikes"}, "range": [1.01 * usual, 1.25 * totals.max()], "nticks": 4}
        axes = {
            "yaxis": {**axis, "range": [0, usual], "domain": [0, 0.64]},
            "yaxis2": {**axis, **spikes, "domain": [0.67, 1], "anchor": "x"},
        }
    shapes, notes = _landmarks(selection)
    layout = {
        **axes,
        # Brushing needs an axis that is not fixed.
        "xaxis": {**date_axis(selection), "fixedrange": False, "hoverformat": _DATE_FORMATS[timeline.step]},
        "barmode": "stack",
        "dragmode": "select",
        "selectdirection": "h",
        "hovermode": "x unified",
        "hoverdistance": 1 if timeline.step == "month" else 3,
        "legend": {"traceorder": "normal", "y": 1.08, "itemclick": False, "itemdoubleclick": False},
        "showlegend": True,
        "margin": {"t": 50},
        "shapes": shapes + veils(selection),
        "annotations": notes,
    }
    table = timeline.counts.assign(total=totals)
    table.insert(0, f"{timeline.step}_starting", timeline.starts.astype(str))
    return figure(traces, layout, table, selection.records.name)


def _bars(timeline: Timeline, shown: np.ndarray, **more: object) -> list[Spec]:
    bars = []
    width = (timeline.ends - timeline.starts).astype(float) * _MILLISECONDS_A_DAY
    for position, (cause, column) in enumerate(timeline.counts.items()):
        counts = column.to_numpy()
        color = _COLORS.get(str(cause)) or failure_color(position)
        some = shown & (counts > 0)
        if some.any():
            # The outline keeps a one-day bar visible on an axis of years.
            marker = {"color": color, "line": {"color": color, "width": 1 if timeline.step == "day" else 0}}
            place = {"x": timeline.starts[some].astype(str).tolist(), "width": 0.9 * width[some], "offset": 0}
            bars.append(
                {"type": "bar", "name": plain(cause), "y": counts[some], "marker": marker, **place, **more}
            )
    return bars


def _landmarks(selection: Selection) -> tuple[list[Spec], list[Spec]]:
    records = selection.records
    marks = landmarks_of(selection.records)
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    text = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False, "font": {"size": 11}}
    end = str(records.clock.end)
    in_place = selection.at_all_dates().in_place.sum()
    shapes = [{**line, "x0": end, "x1": end, "line": {"color": MUTED, "width": 1.5, "dash": "dash"}}]
    why = f"{in_place:,} {plain(records.profile.words.units)} were in place. A shutdown is not a replacement."
    notes = [
        {
            **text,
            "x": end,
            "xanchor": "right",
            "text": "Records end",
            "hovertext": why * records.profile.knows_fleet,
        }
    ]
    if marks.window:
        first, last = map(str, marks.window)
        shapes.append({**line, "x0": first, "x1": last, "y0": 1, "line": {"color": ACCENT, "width": 3}})
        notes.append({**text, "x": first, "xanchor": "left", "text": "Estimation window"})
    pin = {**text, "yanchor": "top", "text": "▼", "font": {"size": 10}}
    notes += [
        {**pin, "x": str(day), "hovertext": f"Mass day: {day.day} {day:%b %Y}"} for day in marks.mass_days
    ]
    return shapes, notes
