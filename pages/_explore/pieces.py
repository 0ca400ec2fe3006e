"""Small components that the overview and the explorer share."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from pages._ui.components import Children, table
from spatialddc_core.api.explorer import Focus


def focus_button(label: Children, focus: Focus) -> Component:
    """Opens a cabinet, location or unit. assets/explore.js handles the click."""
    attributes: dict[str, Any] = {"data-focus": json.dumps(asdict(focus))}
    return html.Button(label, className="explore-link", **attributes)


def linked_table(
    frame: pd.DataFrame, link: Callable[[str], Component], text_columns: tuple[int, ...]
) -> Component:
    """A table in which each name of the first column leads somewhere."""
    rows = [[link(name), *rest] for name, *rest in frame.itertuples(index=False)]
    return table(pd.DataFrame(rows, columns=frame.columns, dtype=object), text_columns)


def worst_table(frame: pd.DataFrame, link: Callable[[str], Component]) -> Component:
    if frame.empty:
        return html.P("None has more failures than expected.", className="note")
    return linked_table(frame, link, (0, 1))
