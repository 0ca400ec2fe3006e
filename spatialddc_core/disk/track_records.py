"""Track records, by the fingerprint of their records and method. Any of them can be computed again."""

from spatialddc_core.disk import files, sweep
from spatialddc_core.results import Result

_KEPT_DAYS = 365
_KEPT = 200


def load(fingerprint: str, kind: type[files.R]) -> files.R:
    return files.read_as(kind, files.entry("track-records", fingerprint) / "replay.json")


def save(fingerprint: str, record: Result) -> None:
    folder = files.entry("track-records", fingerprint)
    sweep.remove_stale(folder.parent.iterdir(), _KEPT_DAYS, _KEPT - 1)
    files.remove_folder(folder)
    with files.new_folder(folder) as draft:
        files.write_document(draft / "replay.json", record.to_dict())
