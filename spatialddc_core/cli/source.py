"""FILE and the flags that say how to read it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from spatialddc_core.records.reading import read_records
from spatialddc_core.records.records import Records
from spatialddc_core.store import datasets


@dataclass(frozen=True)
class Source:
    """A file, or the id of a stored dataset."""

    file: str
    profile: Path | None

    @property
    def _is_stored(self) -> bool:
        return not Path(self.file).exists() and any(self.file == found.id for found in datasets.listing())

    def read(self) -> Records:
        return datasets.load(self.file) if self._is_stored else read_records(self.file, self.profile)

    def keep(self) -> str:
        """Store it if need be, and return its dataset id."""
        return self.file if self._is_stored else datasets.add(Path(self.file), self.profile)


def takes_file(command: Callable[..., None]) -> Callable[..., None]:
    """Add FILE and its reading flags, passed on as `source`."""

    @click.argument("file")
    @click.option("--profile", type=click.Path(path_type=Path), help="The facility's profile (TOML).")
    @wraps(command)
    def with_source(file: str, profile: Path | None, **options: Any) -> None:
        command(source=Source(file, profile), **options)

    return with_source
