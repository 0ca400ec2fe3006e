"""The coordination checks as one forest plot, and the likelihood over the discount factor."""

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.estimation.check_results import RobustnessResult
from spatialddc_core.estimation.variations import DISCOUNT
from spatialddc_core.figures.subplots import Subplots, error_bars
from spatialddc_core.figures.theme import ACCENT, MUTED, Spec, figure, plain
from spatialddc_core.reports.robustness_text import checks_frame

_GROUP_COLORS = {"Estimate": ACCENT, "Placebo": "#c2703d"}


def forest(result: RobustnessResult) -> go.Figure:
    labels = []
    rows = {}
    for index, check in enumerate(result.checks):
        if index == 0 or check.group != result.checks[index - 1].group:
            labels.append(f"<b>{check.group}</b>")
        if not check.problem:
            rows[len(labels)] = check
        labels.append(plain(check.label) + (" (no estimate)" if check.problem else ""))
    y_axis = {
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "range": [len(labels), -1],
        "showgrid": False,
    }
    x_axis = {
        "title": {"text": "Logit units; left of 0 is coordination"},
        "zeroline": True,
        "rangemode": "tozero",
    }
    subplots = Subplots(list(result.labels.values()), x_axis, y_axis, share_y=True)

    traces: list[Spec] = []
    for index, name in enumerate(result.labels):
        middle, low, high = (
            [found[part] for check in rows.values() if (found := check.gamma(name))] for part in range(3)
        )
        common = {"type": "scatter", "showlegend": False, **subplots.on(index)}
        guide = {"mode": "lines", "line": {"color": ACCENT, "dash": "dot", "width": 1}, "hoverinfo": "skip"}
        traces.append({**common, **guide, "x": middle[:1] * 2, "y": [-1, len(labels)]})
        traces.append(
            {
                **common,
                "mode": "markers",
                "x": middle,
                "y": list(rows),
                "text": [labels[row] for row in rows],
                "error_x": {**error_bars(middle, low, high), "color": MUTED},
                "marker": {
                    "size": 8,
                    "color": [_GROUP_COLORS.get(check.group, MUTED) for check in rows.values()],
                },
                "hovertemplate": "%{text}: %{x:.3f}<extra></extra>",
            }
        )
    return figure(
        traces, {**subplots.layout, "margin": {"t": 28}}, checks_frame(result), result.sample.dataset
    )


def discount_profile(result: RobustnessResult) -> go.Figure:
    fits = [
        (check.beta, check.loglik) for check in result.checks if check.group == DISCOUNT and not check.problem
    ]
    table = pd.DataFrame(fits, columns=["beta", "loglik"])
    trace = {
        "type": "scatter",
        "x": table["beta"].tolist(),
        "y": table["loglik"].tolist(),
        "line": {"color": ACCENT},
    }
    layout = {"xaxis": {"title": {"text": "Discount factor"}}, "yaxis": {"title": {"text": "Log-likelihood"}}}
    return figure([trace], layout, table, result.sample.dataset)
