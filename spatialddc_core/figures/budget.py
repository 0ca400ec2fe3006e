"""Cash by year."""

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.subplots import error_bars
from spatialddc_core.figures.theme import ACCENT, MUTED, figure, plain
from spatialddc_core.policy.budget import Budget


def cash_figure(budget: Budget) -> go.Figure:
    years = budget.years
    x = [f"From {year.starts:%b %Y}" if len(years) < 8 else str(year.starts) for year in years]
    totals = [[getattr(year.total, end) for year in years] for end in ("mean", "low", "high")]
    spent = [year.parts_and_labor.mean for year in years]
    lost = [year.lost_work.mean for year in years]
    today = [year.today_spent + year.today_lost for year in years]
    points = {"type": "scatter", "mode": "markers", "x": x}
    traces = [
        {"type": "bar", "name": "Parts and labor", "x": x, "y": spent, "marker": {"color": ACCENT}},
        {"type": "bar", "name": "Lost work", "x": x, "y": lost, "marker": {"color": "#c9ced4"}},
        points
        | {"name": "Total, with its 90% band", "y": totals[0], "error_y": error_bars(*totals)}
        | {"marker": {"color": MUTED, "size": 5}},
        points
        | {
            "name": "Today's practice",
            "y": today,
            "marker": {"symbol": "diamond", "size": 10, "color": "#7b5fd0"},
        },
    ]
    y_axis = {
        "title": {"text": plain(budget.prices.currency or "Amount")},
        "rangemode": "tozero",
        "tickformat": ",.0f",
    }
    layout = {"barmode": "stack", "bargap": 0.55, "xaxis": {"type": "category"}, "yaxis": y_axis}
    table = pd.DataFrame({"from": x, "parts_and_labor": spent, "lost_work": lost, "today": today})
    return figure(traces, layout | {"legend": {"traceorder": "normal"}}, table, budget.records.name)
