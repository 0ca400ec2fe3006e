"""Spatial dynamic discrete choice models of equipment replacement.

The public API is what `api/__init__.py` lists, importable from here. docs/cli-and-api.md has examples.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from spatialddc_core import environment
from spatialddc_core.version import __version__ as __version__

if TYPE_CHECKING:
    from spatialddc_core.api import *  # noqa: F403

environment.choose_kernel_cache()


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that gunicorn's master and `serve` start without numba or pandas."""
    if name == "__all__" or (
        not name.startswith("_") and importlib.util.find_spec(f"{__name__}.{name}") is None
    ):
        api = importlib.import_module(f"{__name__}.api")
        if name in (*api.__all__, "__all__"):
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
