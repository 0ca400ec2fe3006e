"""Figures of a plan, a backtest and a search."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.panels import Panels, error_bars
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
from spatialddc_core.policy.conduct import age_range
from spatialddc_core.policy.planner import Plan
from spatialddc_core.policy.simulated import FirstPeriod
from spatialddc_core.reports.forecast_tables import BASELINES
from spatialddc_core.reports.policy_text import Document, lever_words

_SIDES = {"status_quo": "Status quo", "scenario": "Scenario"}
_SCENARIO_COLORS = (ACCENT, "#7b5fd0", "#c2703d", "#4c78a8", "#b279a2", "#8a9a2b")
_BEFORE = "Status quo, quiet"
_DASHES = ("solid", "dash", "dot", "dashdot")


def schedule_frame(plan: Document) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([plan["zones"], plan["dates"]], names=["zone", "date"])
    sides = {
        side: pd.DataFrame({name: np.ravel(values) for name, values in outcomes.items()}, index=rows)
        for side, outcomes in plan["schedule"].items()
    }
    return pd.concat(sides, names=["policy"]).reset_index()


def schedule(plan: Document) -> go.Figure:
    dates, traces = plan["dates"], []
    y_axis = {"title": {"text": f"Replacements a {plan['words']['period']}"}, "rangemode": "tozero"}
    panels = Panels(plan["zones"], {"nticks": 5}, y_axis | {"hoverformat": ",.0f"}, share_y=True)
    for zone in range(len(plan["zones"])):
        for side, color, dash in (("status_quo", MUTED, "dot"), ("scenario", zone_color(zone), "solid")):
            series = plan["schedule"][side]
            traces.append(band(dates, series["low"][zone], series["high"][zone], color, **panels.on(zone)))
            mean = line(_SIDES[side], dates, series["replacements"][zone], color, dash)
            traces.append({**mean, "showlegend": zone == 0, "legendgroup": side, **panels.on(zone)})
    return figure(traces, {**panels.layout, "hovermode": "x unified"}, schedule_frame(plan), plan["dataset"])


def causes(plan: Document) -> go.Figure:
    """Planned against after-failure replacements in each zone."""
    rows = [
        (zone, title, plan[side]["by_zone"]["after_failure"][index], plan[side]["by_zone"]["planned"][index])
        for index, zone in enumerate(plan["zones"])
        for side, title in _SIDES.items()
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
    return figure(traces, layout, table, plan["dataset"])


def policy_chart(plan: Plan, batch: int) -> go.Figure:
    """The chance of replacing a working unit next period, by age, zone and what its neighbors did."""
    records, first = plan.planner.records, plan.scenario.first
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
    panels = Panels(records.zones, {"title": {"text": "Age (years)"}}, y_axis)
    traces, parts = [], []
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
            traces.append({**curve, "showlegend": zone == 0, "legendgroup": case, **panels.on(zone)})
    return figure(traces, {**panels.layout, "hovermode": "x unified"}, pd.concat(parts), records.name)


def _when_working(first: FirstPeriod, batch: int, years: np.ndarray) -> np.ndarray:
    """By (zone, age, neighbor replaced, failed neighbors)."""
    _, batches, bins, *_ = first.chance.shape
    age = np.minimum(np.ceil(years / first.age_step_years - 1e-9), bins - 1).astype(int)
    return first.chance[:, min(batch, batches - 1), :, 0][:, age]


def backtest(result: Document) -> go.Figure:
    table, zones = pd.DataFrame(result["rows"]), [part["zone"] for part in result["zones"]]
    best = result.get("best_baseline", "repeat")
    y_axis = {"title": {"text": "Replacements"}, "rangemode": "tozero", "hoverformat": ",.0f"}
    panels, traces = (
        Panels(zones, {"title": {"text": "Forecast from"}, "nticks": 4}, y_axis, share_y=True),
        [],
    )
    for zone, name in enumerate(zones):
        rows = table[table["zone"] == name].to_dict("list")
        forecast = line("Forecast", rows["from"], rows["forecast"], zone_color(zone), "solid")
        actual = {"mode": "markers", "marker": {"symbol": "diamond", "size": 9, "color": "#7b5fd0"}}
        lines = [
            {**forecast, "error_y": error_bars(rows["forecast"], rows["low"], rows["high"])},
            *(
                [line("Paper model", rows["from"], rows["paper"], MUTED, "dash")]
                if table["paper"].notna().any()
                else []
            ),
            line(BASELINES[best], rows["from"], rows["naive" if best == "repeat" else best], MUTED, "dot"),
            {**line("Actual", rows["from"], rows["actual"], MUTED, "solid"), **actual},
        ]
        traces += [
            {
                **trace,
                "showlegend": zone == 0,
                "legendgroup": trace["name"],
                "cliponaxis": False,
                **panels.on(zone),
            }
            for trace in lines
        ]
    return figure(traces, panels.layout, table, result["dataset"])


def trade_off(search: Document) -> go.Figure:
    plan, table = search["plan"], pd.DataFrame(search["tried"])
    table["levers"] = [lever_words(levers, plan["zones"]) for levers in table["levers"]]
    groups = (
        ("Tried", table, {"marker": {"color": translucent(MUTED, 0.5)}}),
        ("Frontier", table[table["frontier"]], {"mode": "lines+markers", "line": {"color": ACCENT}}),
        ("Status quo", table[table["levers"] == "Status quo"], {"marker": {"color": "#7b5fd0", "size": 12}}),
        (
            "Chosen",
            table[table["levers"] == lever_words(search["levers"], plan["zones"])],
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
    return figure(traces, {"xaxis": {"title": {"text": "Failures"}}, "yaxis": y_axis}, table, plan["dataset"])


def side_by_side(plans: Mapping[str, Document]) -> go.Figure:
    """Several saved plans' replacements through time."""
    traces, parts = [], []
    for index, (name, plan) in enumerate(plans.items()):
        total = np.sum(plan["schedule"]["scenario"]["replacements"], axis=0).tolist()
        color = _SCENARIO_COLORS[index % len(_SCENARIO_COLORS)]
        traces.append(
            {**line(plain(name), plan["dates"], total, color, _DASHES[index % 4]), "showlegend": True}
        )
        parts.append(pd.DataFrame({"scenario": name, "date": plan["dates"], "replacements": total}))
    datasets = ", ".join(dict.fromkeys(plan["dataset"] for plan in plans.values()))
    layout = {
        "yaxis": {"title": {"text": "Replacements a period"}, "rangemode": "tozero", "hoverformat": ",.0f"}
    }
    return figure(traces, layout, pd.concat(parts), datasets)
