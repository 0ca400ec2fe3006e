"""The dashboard: `spatialddc serve`, or `gunicorn app:server`."""

import logging
from pathlib import Path

import dash

from pages._ui import guard, shell
from spatialddc_core import environment

ROOT = Path(__file__).resolve().parent

logging.basicConfig(
    level=environment.log_level(), format="[%(asctime)s] [%(process)d] [%(levelname)s] %(message)s"
)

app = dash.Dash(
    __name__,
    use_pages=True,
    pages_folder=str(ROOT / "pages"),
    assets_folder=str(ROOT / "assets"),
    title="spatialddc",
    update_title=None,
    index_string=shell.INDEX,
    suppress_callback_exceptions=True,
    include_pages_meta=False,
    on_error=shell.show_error,
    health_endpoint="healthz",
    add_log_handler=False,
)
app.layout = shell.layout()
server = app.server
guard.protect(server)
