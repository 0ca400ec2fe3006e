"""Detail that is one click down."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from pages._ui.components import Children


def tabs(
    page: str, titles: Mapping[str, str], chosen: str | None, panels: Mapping[str, Children]
) -> Component:
    """Tabs with the id `page`-tab. Only the chosen panel is mounted, so no callback may write to one."""
    parts = [dmc.TabsPanel(html.Div(panels[name], className="stack"), value=name, pt="md") for name in titles]
    return dmc.Tabs([_headings(titles), *parts], keepMounted=False, **_named(page, titles, chosen))


def tabs_over(page: str, titles: Mapping[str, str], chosen: str | None, *shared: Children) -> Component:
    """Tabs with the id `page`-tab over one panel, which callbacks fill for the tab that is chosen."""
    panel = html.Div(list(shared), id=f"{page}-panel", role="tabpanel", className="stack tab-panel")
    return dmc.Tabs([_headings(titles, f"{page}-panel"), panel], **_named(page, titles, chosen))


def _headings(titles: Mapping[str, str], panel: str | None = None) -> Component:
    controls: Any = {"aria-controls": panel} if panel else {}
    return dmc.TabsList([dmc.TabsTab(title, value=name, **controls) for name, title in titles.items()])


def _named(page: str, titles: Mapping[str, str], chosen: str | None) -> Any:
    """With `data-first`, assets/shell.js can go back to an address that names no tab."""
    first = next(iter(titles))
    return {"id": f"{page}-tab", "value": chosen or first, "data-first": first}
