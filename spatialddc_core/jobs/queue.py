"""The queue of runs. Only so many run at once; a job that finishes one takes the next."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from spatialddc_core import environment, limits
from spatialddc_core.disk import locks
from spatialddc_core.errors import InputError
from spatialddc_core.jobs.execution import execute
from spatialddc_core.store import runs

_LONGEST_QUEUE = 100
# A new job takes a few seconds to start, and must not be asked for again meanwhile.
_SECONDS_TO_START = 15


def submit(request: runs.RunRequest) -> str:
    """Queue a run. The caller then has a background job call `drain`."""
    limits.check(len(runs.queue()) + 1, _LONGEST_QUEUE, "waiting runs", "Let some finish, or cancel them.")
    with runs.creating(request) as run_id:
        _note_call()
        return run_id


def drain() -> None:
    """Work through the queue for as long as there is a run waiting and a slot to run it in."""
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


def is_stalled() -> bool:
    """Whether runs wait with no job on its way, as after a restart. The caller then starts one."""
    called = environment.folder("locks") / "called"
    if called.exists() and abs(time.time() - called.stat().st_mtime) < _SECONDS_TO_START:
        return False
    states = [run.state for run in runs.listing()]
    if "queued" not in states or states.count("running") >= environment.max_jobs():
        return False
    _note_call()
    return True


def _note_call() -> None:
    with suppress(OSError):
        (environment.folder("locks") / "called").touch()


@contextmanager
def _slot() -> Iterator[bool]:
    for number in range(environment.max_jobs()):
        with locks.if_free(environment.folder("locks") / f"slot.{number}") as free:
            if free:
                yield True
                return
    yield False
