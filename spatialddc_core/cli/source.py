"""FILE and the flags that say how to read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any

import click

from spatialddc_core.cli.options import flags_for
from spatialddc_core.errors import InputError
from spatialddc_core.records import titan
from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.reading import Inputs, Reading, choose_profile, read_paths
from spatialddc_core.records.records import Records
from spatialddc_core.store import datasets

_WARNINGS_SHOWN = 6


@dataclass(frozen=True)
class Source:
    """A file, or the id of a stored dataset. `written` holds the `FileFormat` flags that were given."""

    file: str
    profile: Path | None = None
    events: Path | None = None
    written: Mapping[str, Any] = field(default_factory=dict)

    @property
    def _is_stored(self) -> bool:
        if not self.file.isalnum() or len(self.file) >= 65 or Path(self.file).exists():
            return False
        if not any(self.file == found.id for found in datasets.listing()):
            raise InputError(
                f"{self.file} is neither a file nor a dataset. `spatialddc data list` shows the ids."
            )
        if self.profile or self.events or self.written:
            raise InputError(f"{self.file} is a stored dataset, so flags for reading a file do not apply.")
        return True

    def read(self, quiet: bool = False) -> Records:
        """What reading a file left out or doubted goes to standard error, unless `quiet`."""
        return datasets.load(self.file) if self._is_stored else self._reading(quiet).records

    def keep(self) -> str:
        """Store it if need be, and return its dataset id."""
        return self.file if self._is_stored else datasets.keep(self._reading(quiet=False))

    def chosen_profile(self) -> Profile:
        """The profile that reading would use, even if it is too incomplete to read with."""
        if self._is_stored:
            return datasets.load(self.file).profile
        return choose_profile(Inputs.at(self.file, self.events), Path(self.file), self.profile, self.written)[
            0
        ]

    def _reading(self, quiet: bool) -> Reading:
        reading = read_paths(self.file, self.profile, self.events, self.written)
        # Assembling can still refuse the file, and a refusal should be the only message.
        concerns = reading.records.quality.concerns
        # The published Titan file's few blemishes are known, and no user can correct them.
        if not quiet and reading.inputs.sha256 != titan.SHA256:
            for finding in concerns[:_WARNINGS_SHOWN]:
                click.echo(f"Warning: {finding}", err=True)
            if len(concerns) > _WARNINGS_SHOWN:
                click.echo("There is more: `spatialddc data check` prints the whole report.", err=True)
        return reading


def takes_file(command: Callable[..., None]) -> Callable[..., None]:
    """Add FILE and its reading flags, passed on as `source`."""

    @click.argument("file")
    @click.option("--profile", type=click.Path(path_type=Path), help="The facility's profile (TOML).")
    @click.option("--events", type=click.Path(path_type=Path), help="A second file, of failure events.")
    @flags_for(FileFormat, "written")
    @wraps(command)
    def with_source(
        file: str, profile: Path | None, events: Path | None, written: dict[str, Any], **options: Any
    ) -> None:
        command(source=Source(file, profile, events, written), **options)

    return with_source
