"""Saved runs. Each is a folder of JSON documents; docs/architecture.md describes them."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spatialddc_core import environment
from spatialddc_core.errors import InputError, StorageError
from spatialddc_core.store import files, locks

ACTIVE = ("queued", "running")
_REQUEST_KEYS = (
    "kind",
    "name",
    "dataset",
    "dataset_name",
    "data_sha256",
    "rules",
    "settings",
    "created",
    "version",
)


@dataclass(frozen=True)
class Run:
    """`state` is queued, running, finished, failed, cancelled, interrupted or damaged."""

    id: str
    state: str
    request: Mapping[str, Any] = field(default_factory=dict)
    status: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.request.get("name", self.id)

    @property
    def problem(self) -> str | None:
        if self.state == "interrupted":
            return "The job was stopped from outside, by a restart or a lack of memory or disk. Run it again."
        return self.status.get("error")

    def result(self) -> dict[str, Any]:
        if self.state != "finished":
            raise InputError(f"Run {self.id} has no result: it is {self.state}. {self.problem or ''}".strip())
        return files.read_document(_folder(self.id) / "result.json", "result")["result"]

    def to_dict(self) -> dict[str, Any]:
        return {"id": self.id, "state": self.state, "problem": self.problem, **self.request}


@contextmanager
def creating(request: Mapping[str, Any]) -> Iterator[str]:
    """Store a new run. No worker can take it until the block ends."""
    run_id = files.new_id()
    with owning(run_id):
        with files.new_folder(_folder(run_id)) as draft:
            files.write_document(draft / "request.json", {**request, "created": files.now()})
        yield run_id


def owning(run_id: str, wait: float = 0) -> AbstractContextManager[bool]:
    """The lock that a job holds from start to end."""
    return locks.if_free(_lock_file(run_id), wait)


def load(run_id: str, owned: bool = False) -> Run:
    """`owned` says that the caller holds the run's lock."""
    folder = _folder(run_id)
    if not folder.is_dir():
        raise InputError(f"There is no run {run_id}. It may have been deleted.")
    try:
        request = files.read_document(folder / "request.json", *_REQUEST_KEYS)
        if (folder / "result.json").exists():
            return Run(run_id, "finished", request)
        if not (folder / "status.json").exists():
            return Run(run_id, "cancelled" if is_cancelled(run_id) else "queued", request)
        status = files.read_document(folder / "status.json", "state")
    except StorageError as error:
        return Run(run_id, "damaged", status={"error": str(error)})
    if status["state"] != "running":
        return Run(run_id, status["state"], request, status)
    if owned:
        with suppress(StorageError):
            write_status(run_id, {"state": "interrupted"})
        return Run(run_id, "interrupted", request)
    with owning(run_id) as abandoned:
        # Read again under the lock: the job may have ended properly a moment ago.
        return load(run_id, owned=True) if abandoned else Run(run_id, "running", request, status)


def listing() -> list[Run]:
    """Newest first."""
    found = []
    for run_id in files.entry_ids("runs"):
        with suppress(InputError):
            found.append(load(run_id))
    return sorted(found, key=lambda run: str(run.request.get("created", "")), reverse=True)


def queue() -> list[Run]:
    """The waiting runs, next to start first."""
    return [run for run in reversed(listing()) if run.state == "queued"]


def write_status(run_id: str, status: Mapping[str, Any]) -> None:
    files.write_document(_folder(run_id) / "status.json", status)


def write_result(run_id: str, result: Mapping[str, Any]) -> None:
    files.write_document(_folder(run_id) / "result.json", {"result": result})
    (_folder(run_id) / "status.json").unlink(missing_ok=True)


def cancel(run_id: str) -> None:
    if load(run_id).state in ACTIVE:
        files.write_bytes(_folder(run_id) / "cancel", b"")


def is_cancelled(run_id: str) -> bool:
    return (_folder(run_id) / "cancel").exists()


def rename(run_id: str, name: object) -> None:
    run = load(run_id)
    if run.state == "damaged":
        raise StorageError(str(run.problem))
    files.write_document(_folder(run_id) / "request.json", {**run.request, "name": files.checked_name(name)})


def delete(run_id: str) -> None:
    load(run_id)
    with owning(run_id, wait=0.5) as idle:
        if not idle:
            raise InputError(f"Run {run_id} is still running. Cancel it first.")
        files.remove_folder(_folder(run_id))
        _lock_file(run_id).unlink(missing_ok=True)


def _folder(run_id: str) -> Path:
    return files.entry("runs", run_id)


def _lock_file(run_id: str) -> Path:
    return environment.folder("locks") / _folder(run_id).name
