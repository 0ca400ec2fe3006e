"""Split a large fleet's track record among workers. It is no run: the web server that wants it owns it."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date

from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.forecasting import track_record
from spatialddc_core.forecasting.hindsight import Hindsight
from spatialddc_core.forecasting.sources import hindsight_for, replay_fingerprint
from spatialddc_core.jobs import cluster, readiness, sharing
from spatialddc_core.progress import Runner, silent
from spatialddc_core.records.records import Records
from spatialddc_core.settings import Given, Settings
from spatialddc_core.store import datasets

# With fewer, the replay is over before a worker has read the records.
FEWEST_LOCATIONS = 50_000


class _ReplayCall(Settings):
    """Enough for a worker to set up the same replay, and to know that it has."""

    dataset: str
    as_of: date | None
    lifetimes: tuple[str, ...]
    horizon: int
    periods: int
    fingerprint: str


@contextmanager
def runner_for(hindsight: Hindsight, horizon: int, periods: int) -> Iterator[Runner]:
    records = hindsight.records
    is_worth_it = len(records.layout) >= FEWEST_LOCATIONS and not readiness.outage()
    if not (is_worth_it and (origin := _origin(records))):
        yield Runner()
        return
    call = _ReplayCall(
        dataset=origin[0],
        as_of=origin[1],
        lifetimes=hindsight.lifetimes,
        horizon=horizon,
        periods=periods,
        fingerprint=replay_fingerprint(hindsight, horizon, periods),
    )
    name = f"replay-{secrets.token_hex(8)}"
    with sharing.owning(
        name, silent, lambda: cluster.recruit(cluster.REPLAY, name, call.to_dict())
    ) as runner:
        yield runner
    logging.getLogger("spatialddc").info(
        "Track record of %s made by %d processes", call.dataset, runner.workers
    )


def take_part(given: Given, runner: Runner) -> None:
    call = _ReplayCall.parse(given)
    hindsight = hindsight_for(datasets.load(call.dataset), call.as_of, call.lifetimes)
    if replay_fingerprint(hindsight, call.horizon, call.periods) != call.fingerprint:
        raise InputError("This worker has other records, or another release.")
    track_record.replay(hindsight, call.horizon, call.periods, runner)


def _origin(records: Records) -> tuple[str, date | None] | None:
    """The stored dataset that the records are from, and the day that they were cut at."""
    for dataset in datasets.listing():
        if dataset.sha256 in (records.sha256, None):
            with suppress(SpatialDDCError):
                whole = datasets.load(dataset.id)
                if (whole.sha256, whole.profile) == (records.sha256, records.profile):
                    return dataset.id, None if whole.clock == records.clock else records.clock.end.date()
    return None
