"""Keep the queue moving with no page open: after a restart, a killed job or a lost message, call a job again."""

import logging
import threading
import time
from contextlib import suppress

from spatialddc_core import environment
from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.jobs import queue, readiness
from spatialddc_core.jobs.processes import Job, JobProcesses

_log = logging.getLogger("spatialddc")
_SECONDS_BETWEEN_LOOKS = 1
_attending = threading.Lock()
job_processes = JobProcesses()


def attend(*preparations: Job) -> None:
    """Start watching the queue, unless this process already is. A job process does the `preparations` first."""
    if _attending.acquire(blocking=False):
        job_processes.preparations += preparations
        threading.Thread(target=_watch, name="queue watch", daemon=True).start()


def start_job(job: Job) -> int | None:
    """The id of the process on this machine that took a job which drains the queue, or None if all are busy."""
    queue.note_call()
    if (pid := job_processes.start(job)) is None:
        queue.forget_call()
    return pid


def _watch() -> None:
    watch = queue.StallWatch()
    said = None
    while True:
        try:
            problem = readiness.outage()
            if not problem:
                _look(watch)
        except SpatialDDCError as error:
            problem = str(error)
        # Whatever went wrong, waiting runs still need this thread.
        except Exception as error:
            problem = f"The queue could not be checked: {error!r}"
        if problem != said:
            _log.log(logging.WARNING if problem else logging.INFO, problem or "Runs can start.")
            said = problem
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _look(watch: queue.StallWatch) -> None:
    if not environment.redis_url():
        job_processes.keep_one_waiting()
    if not watch.is_stalled():
        return
    if environment.redis_url():
        # Celery is an optional extra.
        from spatialddc_core.jobs import cluster

        queue.note_call()
        with suppress(*cluster.UNREACHABLE):
            cluster.call(cluster.DRAIN)
    else:
        start_job(queue.drain)
