"""Run one saved run to its end, keeping its status on disk."""

import logging
import math
import os
import socket
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress

from spatialddc_core import environment
from spatialddc_core.errors import SpatialDDCError, StorageError
from spatialddc_core.jobs import requests, sharing
from spatialddc_core.progress import Progress, Runner, Step, silent
from spatialddc_core.store import runs

_log = logging.getLogger("spatialddc")
_SECONDS_BETWEEN_WRITES = 0.25
_TRACE_POINTS = 400


class _Cancelled(Exception):
    pass


class _StatusWriter:
    """A progress listener that records the stage and the optimizer's path, and notices a cancel."""

    def __init__(self, run_id: str, also: Progress) -> None:
        self._run_id = run_id
        self._also = also
        self._written = -math.inf
        self._stage = ""
        self._points = 0
        self._every = 1
        self.trace = list[dict[str, float | None]]()

    def __call__(self, step: Step) -> None:
        self._also(step)
        if step.point:
            self._remember(step.point)
        if step.stage != self._stage or time.monotonic() - self._written > _SECONDS_BETWEEN_WRITES:
            self._written = time.monotonic()
            self._stage = step.stage
            if runs.is_cancelled(self._run_id):
                raise _Cancelled
            status = runs.RunStatus(
                state="running",
                host=socket.gethostname(),
                pid=os.getpid(),
                stage=step.stage,
                done=step.done,
                total=step.total,
                trace=self.trace,
            )
            runs.write_status(self._run_id, status)

    def _remember(self, point: Mapping[str, float]) -> None:
        self._points += 1
        if self._points % self._every == 0:
            finite = {name: value if math.isfinite(value) else None for name, value in point.items()}
            self.trace.append({"step": self._points, **finite})
        if len(self.trace) > _TRACE_POINTS:
            self.trace = self.trace[::2]
            self._every = 2 * self._every


def execute(run: runs.Run, report: Progress = silent) -> None:
    """The caller holds the run's lock. Whatever goes wrong ends up in the run's status."""
    writer = _StatusWriter(run.id, report)
    started = time.monotonic()
    _log.info("Run %s started: %s", run.id, run.request.kind)
    try:
        with _runner_for(run.id, writer) as runner:
            result = requests.compute(run.request, runner)
        runs.write_result(run.id, result.replace(trace=writer.trace, workers=runner.workers))
        _log.info("Run %s finished in %.1f s", run.id, time.monotonic() - started)
        return
    except _Cancelled:
        ending = runs.RunStatus(state="cancelled")
    except SpatialDDCError as error:
        ending = runs.RunStatus(state="failed", error=str(error))
    except Exception as error:
        _log.exception("Run %s hit an unexpected error", run.id)
        ending = runs.RunStatus(
            state="failed", error=f"Unexpected {type(error).__name__}. The log has the details."
        )
    _log.info("Run %s %s. %s", run.id, ending.state, ending.error or "")
    with suppress(StorageError):
        runs.write_status(run.id, ending)


def _runner_for(run_id: str, report: Progress) -> AbstractContextManager[Runner]:
    """One that calls in the other workers, if there is a cluster."""
    if not environment.redis_url():
        return nullcontext(Runner(report))
    # Celery is an optional extra.
    from spatialddc_core.jobs import cluster

    return sharing.owning(run_id, report, lambda: cluster.recruit(cluster.ASSIST, run_id))


def run_now(request: runs.RunRequest, report: Progress = silent) -> runs.Run:
    """Save a run and do it in this process, ahead of the queue."""
    with runs.creating(request) as run_id:
        runs.write_status(
            run_id, runs.RunStatus(state="running", stage="Starting", done=0, total=None, trace=())
        )
        execute(runs.Run(run_id, "running", request), report)
    return runs.load(run_id)
