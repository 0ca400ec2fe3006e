"""The datasets users have added, beside the bundled synthetic one."""

import os
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from spatialddc_core import environment
from spatialddc_core.disk import files, sweep
from spatialddc_core.errors import InputError, SpatialDDCError, StorageError
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.reading import (
    Inputs,
    ProfileSource,
    Reading,
    read_paths,
    read_profile,
    read_records,
)
from spatialddc_core.records.records import Records
from spatialddc_core.records.tables.input_file import InputFile
from spatialddc_core.store import dataset_files

BUNDLED = "synthetic"
_loading = threading.Lock()


@dataclass(frozen=True)
class Dataset:
    """`problem` says why a stored dataset cannot be opened. `sha256` is that of its original files."""

    id: str
    name: str
    synthetic: bool = False
    problem: str | None = None
    added: str | None = None
    file: str | None = None
    events_file: str | None = None
    sha256: str | None = None


def add(path: str | Path, profile: ProfileSource = None, events: str | Path | None = None) -> str:
    """Keep a copy of the file with its profile, and return its id. The same pair always gets the same id."""
    return keep(read_paths(path, profile, events, {}))


def keep(reading: Reading) -> str:
    """Store what was read. Storing it again repairs a damaged copy."""
    contents = dataset_files.contents(reading)
    folder = files.entry("datasets", dataset_files.id_of(reading.inputs.sha256, contents["profile.toml"]))
    sweep.remove_stale(folder.parent.glob(".*"), days=1)
    if not folder.exists():
        try:
            with files.new_folder(folder) as draft:
                _write(draft, contents)
        except StorageError:
            # Someone else may have stored the same files in the meantime.
            if not folder.is_dir():
                raise
    elif not dataset_files.is_intact(folder):
        _write(folder, contents)
        _read.cache_clear()
    return folder.name


def _write(folder: Path, contents: dict[str, bytes]) -> None:
    for name, content in contents.items():
        files.write_bytes(folder / name, content)


def listing() -> list[Dataset]:
    """Oldest first, and the bundled one last."""
    found = []
    for dataset_id in files.entry_ids("datasets"):
        try:
            summary = dataset_files.read_summary(files.entry("datasets", dataset_id))
            details = {key: summary.get(key) for key in ("added", "file", "events_file", "sha256")}
            found.append(Dataset(dataset_id, summary["name"], bool(summary["synthetic"]), **details))
        except SpatialDDCError as error:
            found.append(Dataset(dataset_id, dataset_id, problem=str(error)))
    found.sort(key=lambda dataset: dataset.added or "")
    return [*found, Dataset(BUNDLED, "Synthetic facility", synthetic=True)]


def default_id() -> str:
    """The dataset this server was started on, else the one made default, else the bundled one."""
    wanted = [os.environ.get("SPATIALDDC_DATASET")]
    with suppress(SpatialDDCError):
        wanted.append(files.read_document(environment.home() / "default.json", "dataset")["dataset"])
    usable = [dataset.id for dataset in listing() if not dataset.problem]
    return next((choice for choice in wanted if choice and choice in usable), BUNDLED)


def make_default(dataset_id: str) -> None:
    load(dataset_id)
    environment.folder("datasets")
    files.write_document(environment.home() / "default.json", {"dataset": dataset_id})


def remove(dataset_id: str) -> None:
    """Saved runs and scenarios stay, and adding the same files again brings the same id back."""
    if dataset_id == BUNDLED:
        raise InputError("The bundled synthetic facility cannot be deleted.")
    files.remove_folder(_stored(dataset_id))


def load(dataset_id: str) -> Records:
    """The same object on each call while it stays cached, so callers may key their own caches on it."""
    folder = None if dataset_id == BUNDLED else _stored(dataset_id)
    # A page's callbacks arrive together, and each would otherwise read its own copy.
    with _loading:
        return _read(folder)


def originals(dataset_id: str) -> tuple[Inputs, Profile]:
    """The files as they were handed over, and the profile they were read with."""
    if dataset_id == BUNDLED:
        return Inputs.at(_bundled_file()), read_profile(InputFile.at(_bundled_file().with_suffix(".toml")))
    return dataset_files.read_originals(_stored(dataset_id))


def _stored(dataset_id: str) -> Path:
    folder = files.entry("datasets", dataset_id)
    if not folder.is_dir():
        raise InputError(f"There is no dataset {dataset_id}. It may have been deleted.")
    return folder


def _bundled_file() -> Path:
    return environment.web_root() / "data" / "synthetic.csv"


@lru_cache(maxsize=4)
def _read(folder: Path | None) -> Records:
    return read_records(_bundled_file()) if folder is None else dataset_files.read_records(folder)
