"""Split a run's repeated tasks among workers that share storage.

Assistants compute the same run from the start. At each `repeat` everyone claims chunks by lock, writes
each as one file, and reads them all. A chunk's file is whole or absent and a dead worker's lock is freed,
so every task counts exactly once, whoever did it.
"""

import os
import shutil
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from spatialddc_core.disk import files, locks
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.jobs import requests
from spatialddc_core.progress import Progress, Runner, Step
from spatialddc_core.store import runs

_CHUNKS = 64


class SharedRunner(Runner):
    def __init__(self, folder: Path, report: Progress, recruit: Callable[[], None] | None = None) -> None:
        super().__init__(report)
        self._folder = folder
        self._recruit = recruit
        self._calls = 0
        self._authors = set[str]()

    def repeat(self, stage: str, count: int, task: Callable[[int], Any]) -> list[Any]:
        self._calls += 1
        if self._calls == 1 and self._recruit:
            self._recruit()
        size = max(count // _CHUNKS, 1)
        chunks = {
            self._folder / f"{self._calls}-{first}.json": range(first, min(first + size, count))
            for first in range(0, count, size)
        }
        while missing := [path for path in chunks if not path.exists()]:
            done = count - sum(len(chunks[path]) for path in missing)
            self.report(Step(stage, done, count))
            if not any(self._compute(path, chunks[path], task, Step(stage, done, count)) for path in missing):
                time.sleep(0.05)
        parts = [files.read_document(path, "by", "results") for path in chunks]
        self._authors.update(part["by"] for part in parts)
        self.workers = max(len(self._authors), 1)
        return [result for part in parts for result in part["results"]]

    def _compute(self, path: Path, numbers: range, task: Callable[[int], Any], step: Step) -> bool:
        with locks.if_free(path.with_suffix(".lock")) as mine:
            if mine and not path.exists():
                results = []
                for number in numbers:
                    self.report(step)
                    results.append(task(number))
                files.write_document(
                    path, {"by": f"{socket.gethostname()}:{os.getpid()}", "results": results}
                )
            return mine


@contextmanager
def shared_runner(run_id: str, report: Progress, recruit: Callable[[str], None]) -> Iterator[Runner]:
    """The owner's runner. `recruit` asks other workers to `assist` the run."""
    try:
        yield SharedRunner(_folder(run_id), report, lambda: recruit(run_id))
    finally:
        shutil.rmtree(_folder(run_id), ignore_errors=True)


def assist(run_id: str) -> None:
    """Help with a run for as long as its owner lives. The owner reports any error."""

    def check(step: Step) -> None:
        if runs.load(run_id).state != "running":
            shutil.rmtree(_folder(run_id), ignore_errors=True)
            raise SpatialDDCError("The run is over.")

    with suppress(SpatialDDCError):
        requests.compute(runs.load(run_id).request, SharedRunner(_folder(run_id), check))


def _folder(run_id: str) -> Path:
    return files.entry("chunks", run_id)
