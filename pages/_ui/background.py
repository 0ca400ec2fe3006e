"""The one background callback, which works through the queue of runs on diskcache or on Celery.

It lives in the shell, so leaving a page does not disturb it, and it returns nothing of value: jobs write
to the store, and pages read from there.
"""

import logging
import secrets
import shutil
import sqlite3

import dash
import diskcache
import multiprocess
from dash import Input, Output, dcc

from spatialddc_core import environment
from spatialddc_core.api import queue

FIXTURES = (dcc.Store(id="job-call"), dcc.Store(id="job-answer"))


class _LocalJobs(dash.DiskcacheManager):
    def terminate_job(self, job: object) -> None:
        """Dash would kill the last job at each new launch. Ours end by themselves, and are only reaped."""
        multiprocess.active_children()


class _ClusterJobs(dash.CeleryManager):
    def terminate_job(self, job: object) -> None:
        """As on diskcache, a new launch must not end the one before."""


def manager() -> dash.DiskcacheManager | dash.CeleryManager:
    if cluster := queue.celery_app():
        return _ClusterJobs(cluster)
    # A forked job can inherit a lock that another thread holds, and hang.
    multiprocess.set_start_method("spawn", force=True)
    return _LocalJobs(_open_cache())


def launch(request: queue.RunRequest) -> str:
    """Queue a run from inside any callback, and return its id."""
    run_id = queue.submit(request)
    _call_job()
    return run_id


def resume_if_stalled() -> None:
    if queue.is_stalled():
        _call_job()


def _call_job() -> None:
    dash.set_props("job-call", {"data": secrets.token_hex(8)})


def _open_cache() -> diskcache.Cache:
    """Only its owner may enter the folder, because diskcache unpickles what it finds there."""
    folder = environment.folder("callbacks")
    folder.chmod(0o700)
    try:
        return diskcache.Cache(folder)
    except sqlite3.DatabaseError:
        # It holds nothing that users keep, so a damaged one is simply replaced.
        shutil.rmtree(folder)
        return diskcache.Cache(environment.folder("callbacks"))


@dash.callback(
    Output("job-answer", "data"),
    Input("job-call", "data"),
    background=True,
    interval=2_000,
    prevent_initial_call=True,
)
def work(call: str) -> str:
    logging.basicConfig(level=environment.log_level(), format=environment.LOG_FORMAT)
    queue.drain()
    return call
