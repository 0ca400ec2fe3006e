"""Fits and track records, remembered between requests. Track records are also kept on disk."""

import hashlib
import threading
from concurrent.futures import Future
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from spatialddc_core.disk import track_records
from spatialddc_core.errors import StorageError
from spatialddc_core.failures.traits import traits_of
from spatialddc_core.forecasting.hindsight import Hindsight
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.forecasting.track_record import ReplayedCuts, replay, testable_horizon
from spatialddc_core.records.records import Records

_remembering = threading.Lock()
# One replay at a time: several at once would only share the same cores, and hold more memory.
_replaying = threading.Lock()
_replays = WeakKeyDictionary[Hindsight, dict[tuple[int, int], Future[ReplayedCuts]]]()
_METHOD_FOLDERS = ("failures", "forecasting", "simulation")


def hindsight_for(records: Records, as_of: date | None = None, lifetime: tuple[str, ...] = ()) -> Hindsight:
    with _remembering:
        return _hindsight(records, as_of, lifetime)


def replay_for(hindsight: Hindsight, horizon: int | None = None, periods: int = 0) -> Future[ReplayedCuts]:
    """Started in the background at the first call. By default it tests a year ahead."""
    year = periods_in_a_year(hindsight.service.records.clock.period_days)
    tested = testable_horizon(hindsight, horizon or year)
    # Spares rarely look further than a year, so one replay serves most lead times.
    key = (tested, min(max(tested, periods, year, 2), max(hindsight.service.periods, tested)))
    with _remembering:
        started = _replays.setdefault(hindsight, {})
        if key not in started or (started[key].done() and started[key].exception()):
            started[key] = Future()
            threading.Thread(target=_work, args=(started[key], hindsight, *key), daemon=True).start()
        return started[key]


@lru_cache(maxsize=3)
def _hindsight(records: Records, as_of: date | None, lifetime: tuple[str, ...]) -> Hindsight:
    return Hindsight(records.as_of(as_of), lifetime)


def _work(future: Future[ReplayedCuts], hindsight: Hindsight, horizon: int, periods: int) -> None:
    try:
        future.set_result(_kept_replay(hindsight, horizon, periods))
    except Exception as error:
        future.set_exception(error)


def _kept_replay(hindsight: Hindsight, horizon: int, periods: int) -> ReplayedCuts:
    name = replay_fingerprint(hindsight, horizon, periods)
    # It can always be computed again, so a store that is damaged or read-only costs only time.
    with suppress(StorageError):
        return track_records.load(name, ReplayedCuts)
    with _replaying:
        found = replay(hindsight, horizon, periods)
    with suppress(StorageError):
        track_records.save(name, found)
    return found


def replay_fingerprint(hindsight: Hindsight, horizon: int, periods: int) -> str:
    """Of everything that a replay depends on, the code included."""
    service = hindsight.service
    records = hindsight.service.records
    about = (horizon, periods, hindsight.laws.laws, records.clock, records.zones, records.profile.to_toml())
    digest = hashlib.sha256(_method() + repr(about).encode())
    places = (column.cat.codes for _, column in records.layout.fields.items())
    for values in (
        *vars(service.stays).values(),
        *vars(service.failures).values(),
        service.locations,
        *places,
        *(trait.group for trait in traits_of(records)),
    ):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:32]


@cache
def _method() -> bytes:
    root = Path(__file__).parent.parent
    sources = sorted(path for folder in _METHOD_FOLDERS for path in (root / folder).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
