"""What Celery workers do."""

import os
from contextlib import ExitStack

from spatialddc_core import environment
from spatialddc_core.jobs import cluster, queue, readiness, requests, sharing
from spatialddc_core.jobs.cluster import celery_app as celery_app
from spatialddc_core.store import runs

# isort: split
# After `cluster`, which names the cure if Celery is missing.
from celery import signals

_for_life = ExitStack()


@signals.worker_process_init.connect
def _report_for_duty(**details: object) -> None:
    environment.give_way_to_pages(os.getpid())
    _for_life.enter_context(readiness.on_duty())


@signals.worker_ready.connect
def _resume(**details: object) -> None:
    """The web server, which calls again for waiting runs, may be down."""
    cluster.call(cluster.DRAIN)


celery_app.task(name=cluster.DRAIN)(queue.drain)


@celery_app.task(name=cluster.ASSIST)
def _assist(run_id: str) -> None:
    sharing.assist(
        run_id,
        lambda runner: requests.compute(runs.load(run_id).request, runner),
        queue.StallWatch().could_start,
        queue.drain,
    )
