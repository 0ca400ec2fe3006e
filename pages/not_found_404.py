"""Shown for an address that is no page."""

import dash
from dash import dcc

from pages._ui.components import Children, empty
from pages._ui.frame import Visit, framed

dash.register_page(__name__, title="Not found · spatialddc")


@framed("/")
def layout(visit: Visit) -> Children:
    return empty("There is no page at this address", dcc.Link("Go to the overview", href=visit.link("/")))
