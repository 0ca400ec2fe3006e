"""Clear away what a kill or an abandoned import left behind."""

import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def remove_stale(folders: Iterable[Path], days: float, most: int = 1_000) -> None:
    """Remove the folders untouched for `days`, and all but the `most` newest."""
    ages = {}
    for folder in folders:
        with suppress(OSError):
            ages[folder] = (time.time() - folder.stat().st_mtime) / 86_400
    for rank, folder in enumerate(sorted(ages, key=ages.__getitem__)):
        if ages[folder] > days or rank >= most:
            shutil.rmtree(folder, ignore_errors=True)
