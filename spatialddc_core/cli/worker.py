"""`spatialddc worker`"""

import os
import sys

import click

from spatialddc_core import environment
from spatialddc_core.errors import InputError


@click.command()
@click.option("--processes", default=1, type=click.IntRange(1, 256), help="Jobs this worker does at once.")
def worker(processes: int) -> None:
    """Do background jobs for a dashboard that has SPATIALDDC_REDIS_URL set."""
    environment.require_unix("worker")
    if not environment.redis_url():
        raise InputError("Set SPATIALDDC_REDIS_URL. Without Redis, `spatialddc serve` does its own jobs.")
    from spatialddc_core.api import queue

    # Refuses, with the cure, if Celery is not installed.
    queue.celery_app()
    # Celery would otherwise answer SIGTERM by waiting for a job that may take hours.
    os.environ.update(SPATIALDDC_HOME=str(environment.home()), REMAP_SIGTERM="SIGQUIT")
    os.chdir(environment.web_root())
    celery = [
        *("--app", "app:celery_app", "worker", "--concurrency", str(processes)),
        *("--hostname", f"spatialddc-{os.getpid()}@%h", "--loglevel", environment.log_level()),
        *("--without-gossip", "--without-mingle"),
    ]
    os.execv(sys.executable, [sys.executable, "-m", "celery", *celery])
