"""The explorer: from the whole floor down to one unit."""

import dash

from pages._explore import wiring
from pages._explore.layout import explorer
from pages._ui.frame import framed

dash.register_page(__name__, path="/explore", title="Explore · spatialddc")

layout = framed("/explore")(explorer)
wiring.connect()
