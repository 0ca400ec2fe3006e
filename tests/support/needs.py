import os

import pytest


def need(available, how_to_enable):
    """Skip a test whose outside requirement is missing. In CI that is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(how_to_enable)
