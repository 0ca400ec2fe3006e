"""The queue of runs. Only so many run at once; a job that finishes one takes the next."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spatialddc_core import environment, limits
from spatialddc_core.disk import locks
from spatialddc_core.errors import InputError
from spatialddc_core.jobs.execution import execute
from spatialddc_core.store import runs

_LONGEST_QUEUE = 100
# A new job takes a few seconds to start, and must not be asked for again meanwhile.
_SECONDS_TO_START = 15
# Two changes to a folder this close together may get the same time.
_COARSEST_CLOCK_SECONDS = 2


def submit(request: runs.RunRequest) -> str:
    """Queue a run. The caller then has a background job call `drain`."""
    limits.check(len(runs.queue()) + 1, _LONGEST_QUEUE, "waiting runs", "Let some finish, or cancel them.")
    with runs.creating(request) as run_id:
        return run_id


def drain() -> None:
    """Work through the queue for as long as there is a run waiting and a slot to run it in."""
    forget_call()
    tried: set[str] = set()
    # The queue is read with no slot held, so a run submitted while all were taken is never missed.
    while waiting := [run.id for run in runs.queue() if run.id not in tried]:
        with _slot() as free:
            if not free:
                return
            tried.add(waiting[0])
            with runs.owning(waiting[0], wait=0.1) as mine, suppress(InputError):
                if mine and (run := runs.load(waiting[0], owned=True)).state == "queued":
                    execute(run)


class StallWatch:
    """Looks at the queue again and again. While none waits, it reads the runs only when one is added."""

    def __init__(self) -> None:
        self._quiet_since: int | None = None
        self._was_stalled = False

    def could_start(self) -> bool:
        """Whether a run waits although there is room for it."""
        changed = environment.folder("runs").stat().st_mtime_ns
        if changed == self._quiet_since:
            return False
        is_settled = abs(time.time() - changed / 1e9) > _COARSEST_CLOCK_SECONDS
        states = [run.state for run in runs.listing()]
        self._quiet_since = changed if is_settled and "queued" not in states else None
        return "queued" in states and states.count("running") < environment.max_jobs()

    def is_stalled(self) -> bool:
        """Whether that was so at two looks in a row, with no job on its way."""
        before = self._was_stalled
        self._was_stalled = self.could_start() and not _is_job_on_its_way()
        return before and self._was_stalled


def note_call() -> None:
    """Say that a job has been asked to `drain`."""
    with suppress(OSError):
        _call_note().touch()


def forget_call() -> None:
    with suppress(OSError):
        _call_note().unlink()


def _is_job_on_its_way() -> bool:
    try:
        return abs(time.time() - _call_note().stat().st_mtime) < _SECONDS_TO_START
    except OSError:
        return False


def _call_note() -> Path:
    return environment.folder("locks") / "called"


@contextmanager
def _slot() -> Iterator[bool]:
    for number in range(environment.max_jobs()):
        with locks.if_free(environment.folder("locks") / f"slot.{number}") as free:
            if free:
                yield True
                return
    yield False
