"""Figures of a plan, a backtest and a search."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.subplots import Subplots, error_bars
from spatialddc_core.figures.theme import (
    ACCENT,
    MUTED,
    band,
    figure,
    line,
    plain,
    translucent,
    zone_color,
)
from spatialddc_core.policy.backtest_results import Scored
from spatialddc_core.policy.conduct import age_range
from spatialddc_core.policy.planner import SimulatedPlan
from spatialddc_core.policy.results import PlanResult, SearchResult
from spatialddc_core.policy.simulated import FirstPeriod
from spatialddc_core.reports.forecast_tables import BASELINES
from spatialddc_core.reports.lever_text import lever_words

_SCENARIO_COLORS = (ACCENT, "#7b5fd0", "#c2703d", "#4c78a8", "#b279a2", "#8a9a2b")
_BEFORE = "Status quo, quiet"
_DASHES = ("solid", "dash", "dot", "dashdot")


def schedule_frame(plan: PlanResult) -> pd.DataFrame:
    rows = [
        {
            "policy": side,
            "zone": zone,
            "date": str(date),
            **{name: values[at][period] for name, values in series},
        }
        for side, series in plan.schedule
        for at, zone in enumerate(plan.zones)
        for period, date in enumerate(plan.dates)
    ]
    return pd.DataFrame(rows)


def schedule(plan: PlanResult) -> go.Figure:
    dates = list(map(str, plan.dates))
    traces = []
    y_axis = {"title": {"text": f"Replacements a {plan.words.period}"}, "rangemode": "tozero"}
    subplots = Subplots(
        plan.zones,
        {"nticks": 5, "type": "date" if len(dates) > 1 else "category"},
        y_axis | {"hoverformat": ",.0f"},
        share_y=True,
    )
    for zone in range(len(plan.zones)):
        for side, series, color, dash in (
            ("Status quo", plan.schedule.status_quo, MUTED, "dot"),
            ("Scenario", plan.schedule.scenario, zone_color(zone), "solid"),
        ):
            traces.append(band(dates, series.low[zone], series.high[zone], color, **subplots.on(zone)))
            mean = line(side, dates, list(series.replacements[zone]), color, dash)
            traces.append({**mean, "showlegend": zone == 0, "legendgroup": side, **subplots.on(zone)})
    return figure(traces, {**subplots.layout, "hovermode": "x unified"}, schedule_frame(plan), plan.dataset)


def causes(plan: PlanResult) -> go.Figure:
    """Planned against after-failure replacements in each zone."""
    rows = [
        (zone, title, side.by_zone.after_failure[index], side.by_zone.planned[index])
        for index, zone in enumerate(plan.zones)
        for title, side in (("Status quo", plan.status_quo), ("Scenario", plan.scenario))
    ]
    table = pd.DataFrame(rows, columns=["zone", "policy", "After a failure", "Planned"])
    labels = [f"{plain(zone)}, {policy.lower()}" for zone, policy, *_ in rows]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": table[name].tolist(),
            "y": labels,
            "marker": {"color": [translucent(zone_color(row // 2), opacity) for row in table.index]},
        }
        for name, opacity in (("After a failure", 1), ("Planned", 0.4))
    ]
    layout = {
        "barmode": "stack",
        "legend": {"traceorder": "normal"},
        "xaxis": {"title": {"text": "Replacements"}, "hoverformat": ",.0f"},
        "yaxis": {"autorange": "reversed"},
    }
    return figure(traces, layout, table, plan.dataset)


def policy_chart(plan: SimulatedPlan, batch: int) -> go.Figure:
    """The chance of replacing a working unit next period, by age, zone and what its neighbors did."""
    records = plan.planner.records
    first = plan.scenario.first
    step, steps = age_range(records, plan.planner.conduct)
    ages = (
        np.arange(max(steps, math.ceil((first.chance.shape[2] - 1) * first.age_step_years / step)) + 1) * step
    )
    chance, before = (_when_working(side.first, batch, ages) for side in (plan.scenario, plan.status_quo))
    most = chance.shape[-1] - 1
    several = min(max(*plan.levers.warning_neighbors, 0) or 2, most)
    cases = {
        "Quiet neighbors": chance[..., 0, 0],
        "One just replaced": chance[..., 1, 0],
        **({f"{several} failed": chance[..., 0, several]} if several else {}),
        _BEFORE: before[..., 0, 0],
    }
    y_axis = {"title": {"text": "Chance of replacing"}, "tickformat": ".2~%", "rangemode": "tozero"}
    subplots = Subplots(records.zones, {"title": {"text": "Age (years)"}}, y_axis)
    traces = []
    parts = []
    for zone, name in enumerate(records.zones):
        parts.append(
            pd.DataFrame({"zone": name, "age_years": ages, **{case: p[zone] for case, p in cases.items()}})
        )
        for index, (case, values) in enumerate(cases.items()):
            curve = line(
                case,
                ages.tolist(),
                values[zone].tolist(),
                MUTED if case == _BEFORE else zone_color(zone),
                _DASHES[-1 if case == _BEFORE else index],
            )
            traces.append({**curve, "showlegend": zone == 0, "legendgroup": case, **subplots.on(zone)})
    return figure(traces, {**subplots.layout, "hovermode": "x unified"}, pd.concat(parts), records.name)


def _when_working(first: FirstPeriod, batch: int, years: np.ndarray) -> np.ndarray:
    """By (zone, age, neighbor replaced, failed neighbors)."""
    _, batches, bins, *_ = first.chance.shape
    age = np.minimum(np.ceil(years / first.age_step_years - 1e-9), bins - 1).astype(int)
    return first.chance[:, min(batch, batches - 1), :, 0][:, age]


def backtest(scored: Scored, dataset: str) -> go.Figure:
    table = pd.DataFrame(row.to_dict() for row in scored.rows)
    zones = [part.zone for part in scored.zones]
    best = scored.best_baseline
    y_axis = {"title": {"text": "Replacements"}, "rangemode": "tozero", "hoverformat": ",.0f"}
    subplots = Subplots(zones, {"title": {"text": "Forecast from"}, "nticks": 4}, y_axis, share_y=True)
    traces = []
    for zone, name in enumerate(zones):
        rows = [row for row in scored.rows if row.zone == name]
        dates = [str(row.starts) for row in rows]
        means = [row.forecast for row in rows]
        forecast = line("Forecast", dates, means, zone_color(zone), "solid")
        actual = {"mode": "markers", "marker": {"symbol": "diamond", "size": 9, "color": "#7b5fd0"}}
        lines = [
            {**forecast, "error_y": error_bars(means, [row.low for row in rows], [row.high for row in rows])},
            *(
                [line("Paper model", dates, [row.paper for row in rows], MUTED, "dash")]
                if table["paper"].notna().any()
                else []
            ),
            line(BASELINES[best], dates, [row.baseline(best) for row in rows], MUTED, "dot"),
            {**line("Actual", dates, [row.actual for row in rows], MUTED, "solid"), **actual},
        ]
        traces += [
            {
                **trace,
                "showlegend": zone == 0,
                "legendgroup": trace["name"],
                "cliponaxis": False,
                **subplots.on(zone),
            }
            for trace in lines
        ]
    return figure(traces, subplots.layout, table, dataset)


def trade_off(search: SearchResult) -> go.Figure:
    plan = search.plan
    table = pd.DataFrame(map(dict, search.tried))
    table["levers"] = [lever_words(row.levers, plan.zones) for row in search.tried]
    groups = (
        ("Tried", table, {"marker": {"color": translucent(MUTED, 0.5)}}),
        ("Frontier", table[table["frontier"]], {"mode": "lines+markers", "line": {"color": ACCENT}}),
        ("Status quo", table[table["levers"] == "Status quo"], {"marker": {"color": "#7b5fd0", "size": 12}}),
        (
            "Chosen",
            table[table["levers"] == lever_words(search.levers, plan.zones)],
            {"marker": {"color": ACCENT, "size": 15, "symbol": "star"}},
        ),
    )
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": rows["failures"].tolist(),
            "y": rows["cost"].tolist(),
            "text": [plain(words).replace("; ", "<br>") for words in rows["levers"]],
            "hovertemplate": "%{text}<br>%{x:,.0f} failures, cost %{y:,.0f}<extra></extra>",
            **style,
        }
        for name, rows, style in groups
    ]
    y_axis = {"title": {"text": "Discounted cost (log scale)"}, "type": "log", "minorloglabels": "complete"}
    return figure(traces, {"xaxis": {"title": {"text": "Failures"}}, "yaxis": y_axis}, table, plan.dataset)


def side_by_side(plans: Mapping[str, PlanResult]) -> go.Figure:
    """Several saved plans' replacements through time."""
    traces = []
    parts = []
    for index, (name, plan) in enumerate(plans.items()):
        total = np.sum(plan.schedule.scenario.replacements, axis=0).tolist()
        color = _SCENARIO_COLORS[index % len(_SCENARIO_COLORS)]
        traces.append(
            {
                **line(plain(name), list(map(str, plan.dates)), total, color, _DASHES[index % 4]),
                "showlegend": True,
            }
        )
        parts.append(
            pd.DataFrame({"scenario": name, "date": list(map(str, plan.dates)), "replacements": total})
        )
    datasets = ", ".join(dict.fromkeys(plan.dataset for plan in plans.values()))
    layout = {
        "yaxis": {"title": {"text": "Replacements a period"}, "rangemode": "tozero", "hoverformat": ",.0f"}
    }
    return figure(traces, layout, pd.concat(parts), datasets)
