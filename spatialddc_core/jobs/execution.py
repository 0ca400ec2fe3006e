"""Run one saved run to its end, keeping its status on disk."""

import logging
import math
import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from spatialddc_core.errors import SpatialDDCError, StorageError
from spatialddc_core.jobs import requests, sharing
from spatialddc_core.progress import Progress, Step, silent
from spatialddc_core.store import runs

_log = logging.getLogger("spatialddc")
_SECONDS_BETWEEN_WRITES = 0.25
_TRACE_POINTS = 400


class _Cancelled(Exception):
    pass


class _StatusWriter:
    """A progress listener that records the stage and the optimizer's path, and notices a cancel."""

    def __init__(self, run_id: str, also: Progress) -> None:
        self._run_id, self._also, self._written, self._stage = run_id, also, -math.inf, ""
        self._points, self._every, self.trace = 0, 1, list[dict[str, float]]()

    def __call__(self, step: Step) -> None:
        self._also(step)
        if step.point:
            self._remember(step.point)
        if step.stage != self._stage or time.monotonic() - self._written > _SECONDS_BETWEEN_WRITES:
            self._written, self._stage = time.monotonic(), step.stage
            if runs.is_cancelled(self._run_id):
                raise _Cancelled
            where = {"stage": step.stage, "done": step.done, "total": step.total, "trace": self.trace}
            runs.write_status(
                self._run_id, {"state": "running", "host": socket.gethostname(), "pid": os.getpid(), **where}
            )

    def _remember(self, point: Mapping[str, float]) -> None:
        self._points += 1
        if self._points % self._every == 0:
            self.trace.append({"step": self._points, **point})
        if len(self.trace) > _TRACE_POINTS:
            self.trace, self._every = self.trace[::2], 2 * self._every


def execute(run: runs.Run, report: Progress = silent) -> None:
    """The caller holds the run's lock. Whatever goes wrong ends up in the run's status."""
    writer, started = _StatusWriter(run.id, report), time.monotonic()
    _log.info("Run %s started: %s", run.id, run.request["kind"])
    ending: dict[str, Any]
    try:
        with sharing.runner_for(run.id, writer) as runner:
            result = requests.compute(run.request, runner)
        runs.write_result(run.id, {**result, "trace": writer.trace, "workers": runner.workers})
        _log.info("Run %s finished in %.1f s", run.id, time.monotonic() - started)
        return
    except _Cancelled:
        ending = {"state": "cancelled"}
    except SpatialDDCError as error:
        ending = {"state": "failed", "error": str(error)}
    except Exception as error:
        _log.exception("Run %s hit an unexpected error", run.id)
        ending = {"state": "failed", "error": f"Unexpected {type(error).__name__}. The log has the details."}
    _log.info("Run %s %s. %s", run.id, ending["state"], ending.get("error", ""))
    with suppress(StorageError):
        runs.write_status(run.id, ending)


def run_now(request: Mapping[str, Any], report: Progress = silent) -> runs.Run:
    """Save a run and do it in this process, ahead of the queue."""
    with runs.creating(request) as run_id:
        runs.write_status(
            run_id, {"state": "running", "stage": "Starting", "done": 0, "total": None, "trace": []}
        )
        execute(runs.Run(run_id, "running", request), report)
    return runs.load(run_id)


def result_now(request: Mapping[str, Any], report: Progress = silent) -> dict[str, Any]:
    """As `run_now`, but return the result with its `id`, or raise why there is none."""
    run = run_now(request, report)
    if run.state != "finished":
        raise SpatialDDCError(run.problem or f"The run was {run.state}.")
    return {"id": run.id, **run.result()}
