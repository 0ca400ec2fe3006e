"""Runs in the background: asking for one, following it, and working through the queue."""

from typing import Any

from spatialddc_core import environment
from spatialddc_core.errors import InputError
from spatialddc_core.jobs.dispatch import attend, job_processes, start_job
from spatialddc_core.jobs.queue import drain, submit
from spatialddc_core.jobs.readiness import capacity, outage
from spatialddc_core.jobs.requests import KINDS, again, checks_of, new_request
from spatialddc_core.policy.optimum.results import OptimumResult
from spatialddc_core.policy.results import SearchResult
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.store.runs import (
    ACTIVE,
    Run,
    RunRequest,
    RunStatus,
    is_cancelled,
    is_finished,
    listing,
    load,
)
from spatialddc_core.store.runs import queue as waiting

__all__ = [
    "ACTIVE", "KINDS", "Run", "RunRequest", "RunStatus", "again", "attend", "capacity", "celery_app", "checks_of",
    "cluster_errors", "drain", "found_plan", "found_scenario", "is_cancelled", "is_finished", "job_processes",
    "listing", "load", "new_request", "outage", "start_job", "submit", "waiting",
]  # fmt: skip


def celery_app() -> Any:
    """None without a cluster."""
    if not environment.redis_url():
        return None
    # Celery is an optional extra.
    from spatialddc_core.jobs import tasks

    return tasks.celery_app


def cluster_errors() -> tuple[type[Exception], ...]:
    """What Celery raises when Redis is away."""
    from spatialddc_core.jobs import cluster

    return cluster.UNREACHABLE


def found_plan(run: Run) -> OptimumResult:
    if not isinstance(result := run.result(), OptimumResult):
        raise InputError(f"Run {run.id} is not a plan.")
    return result


def found_scenario(run: Run) -> Scenario | None:
    """What a finished search chose, with the prices and outlook that it was given."""
    if run.request.kind != "search" or not isinstance(result := run.result(), SearchResult):
        return None
    return Scenario.parse(run.request.settings).replace(levers=result.levers)
