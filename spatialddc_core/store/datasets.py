"""The datasets users have added, beside the bundled synthetic one."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from spatialddc_core import environment
from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.reading import read_records
from spatialddc_core.records.records import Records
from spatialddc_core.store import files

BUNDLED = "synthetic"


@dataclass(frozen=True)
class Dataset:
    """`problem` says why a stored dataset cannot be opened."""

    id: str
    name: str
    synthetic: bool = False
    problem: str | None = None


def add(path: Path, profile: Profile | Path | None = None) -> str:
    """Keep a copy of the file with its profile, and return its id. The same pair always gets the same id."""
    records = read_records(path, profile)
    profile_text = records.profile.to_toml().encode()
    dataset_id = hashlib.sha256(records.sha256.encode() + profile_text).hexdigest()[:12]
    folder = files.entry("datasets", dataset_id)
    if not folder.exists():
        with files.new_folder(folder) as draft:
            files.write_bytes(draft / "original", path.read_bytes())
            files.write_bytes(draft / "profile.toml", profile_text)
            summary = {"name": records.name, "synthetic": records.profile.synthetic, "added": files.now()}
            files.write_document(draft / "dataset.json", summary)
    return dataset_id


def listing() -> list[Dataset]:
    found = []
    for dataset_id in files.entry_ids("datasets"):
        try:
            summary = files.read_document(
                files.entry("datasets", dataset_id) / "dataset.json", "name", "synthetic"
            )
            found.append(Dataset(dataset_id, summary["name"], summary["synthetic"]))
        except SpatialDDCError as error:
            found.append(Dataset(dataset_id, dataset_id, problem=str(error)))
    return [*found, Dataset(BUNDLED, "Synthetic facility", synthetic=True)]


def default_id() -> str:
    """The dataset this server was started on, else the one made default, else the bundled one."""
    wanted = [os.environ.get("SPATIALDDC_DATASET")]
    with suppress(SpatialDDCError):
        wanted.append(files.read_document(environment.home() / "default.json", "dataset")["dataset"])
    usable = {dataset.id for dataset in listing() if not dataset.problem}
    return next((choice for choice in wanted if choice and choice in usable), BUNDLED)


def make_default(dataset_id: str) -> None:
    load(dataset_id)
    files.write_document(environment.home() / "default.json", {"dataset": dataset_id})


def load(dataset_id: str) -> Records:
    """The same object on each call while it stays cached, so callers may key their own caches on it."""
    if dataset_id == BUNDLED:
        return _read(environment.web_root() / "data" / "synthetic.csv", None)
    folder = files.entry("datasets", dataset_id)
    if not folder.is_dir():
        raise InputError(f"There is no dataset {dataset_id}. It may have been deleted.")
    return _read(folder / "original", folder / "profile.toml")


_read = lru_cache(maxsize=4)(read_records)
