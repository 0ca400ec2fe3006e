"""Failure rates by quarter and batch."""

import pandas as pd
import plotly.graph_objects as go

from spatialddc_core.figures.theme import ACCENT, Spec, band, figure, line, plain
from spatialddc_core.records.records import Records

# Not the zones' colors, which mean a zone everywhere.
_COLORS = (ACCENT, "#7b5fd0", "#c2703d", "#4c78a8", "#b5528f", "#7f7f7f")
_DASHES = ("solid", "dash", "dot")
_HEADROOM = 1.25
_FIRM_FAILURES = 5


def quarterly_figure(rates: pd.DataFrame, records: Records) -> go.Figure:
    """The batches with the most failures. A handful of units can have any rate, so such points are left out."""
    drawn = rates.groupby("batch")["failures"].sum().nlargest(len(_COLORS)).index
    table = rates[rates["batch"].isin(drawn)][::-1]
    quarters = table["quarter"].unique().tolist()
    firm = table[table["failures"] >= min(_FIRM_FAILURES, table["failures"].max())]
    top = _HEADROOM * max(firm["rate"].max(), firm["high"].median())
    table = table[(table["high"] - table["low"] < 2 * top) & (table["rate"] < top)]
    traces: list[Spec] = []
    for index, batch in enumerate(name for name in records.batches if name in drawn):
        own = table[table["batch"] == batch].to_dict("list")
        traces += [
            band(own["quarter"], own["low"], own["high"], _COLORS[index], legendgroup=batch),
            line(plain(batch), own["quarter"], own["rate"], _COLORS[index], _DASHES[index % len(_DASHES)])
            | {"legendgroup": batch},
        ]
    x_axis = {
        "type": "category",
        "categoryarray": quarters,
        "nticks": 10,
        "tickangle": 0,
    }
    y_axis = {"title": {"text": "Annualized failure rate"}, "tickformat": ".3~%", "range": [-0.03 * top, top]}
    layout = {"xaxis": x_axis, "yaxis": y_axis, "hovermode": "x unified", "showlegend": len(drawn) > 1}
    return figure(traces, layout, rates, records.name)
