"""Track records, by the fingerprint of their records and method. Any of them can be computed again."""

from collections.abc import Mapping
from typing import Any

from spatialddc_core.store import files, sweep

_KEPT_DAYS, _KEPT = 365, 200


def load(fingerprint: str) -> dict[str, Any]:
    return files.read_document(files.entry("track-records", fingerprint) / "replay.json")


def save(fingerprint: str, document: Mapping[str, Any]) -> None:
    folder = files.entry("track-records", fingerprint)
    sweep.remove_stale(folder.parent.iterdir(), _KEPT_DAYS, _KEPT - 1)
    files.remove_folder(folder)
    with files.new_folder(folder) as draft:
        files.write_document(draft / "replay.json", document)
