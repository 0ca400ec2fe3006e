"""Work for a page, done outside the request that asked for it. The page asks again until it has the answer."""

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

from spatialddc_core.disk import errands, locks
from spatialddc_core.disk.errands import AbandonedError, Errand, end_visit
from spatialddc_core.errors import StorageError
from spatialddc_core.policy.remembering import Remembered
from spatialddc_core.progress import Step

__all__ = ["Errand", "Remembered", "end_visit", "pursue"]

PATIENCE_SECONDS = 1.5
# Of a web worker's 8 request threads, so that some are always free.
_waiting = threading.BoundedSemaphore(5)
# In one web worker, most of them asleep in a line. A further one starts when a later request finds room.
_under_way = threading.BoundedSemaphore(64)
_SWEEP_EVERY = 200
_started = itertools.count()


def pursue(errand: Errand, work: Callable[[], bytes]) -> bytes | Step | None:
    """The answer, or how far the work is, or None if it was dropped.

    The work starts here unless some web worker is at it, so it starts again if that worker dies.
    """
    errand.ask()
    if not errand.is_wanted:
        return None
    if (answer := errand.collect()) is not None:
        return answer
    with locks.if_free(errand.lock) as is_idle:
        pass
    if not is_idle:
        return errand.progress
    if not _under_way.acquire(blocking=False):
        return errands.WAITING
    outcome = Future[bytes | None]()
    threading.Thread(target=_run, args=(errand, work, outcome), daemon=True).start()
    if _waiting.acquire(blocking=False):
        wait([outcome], PATIENCE_SECONDS)
        _waiting.release()
    if not outcome.done():
        return errand.progress
    # The answer in hand serves where the disk was too full to take it.
    return errand.collect() or outcome.result() or (errand.progress if errand.is_wanted else None)


def _run(errand: Errand, work: Callable[[], bytes], outcome: Future[bytes | None]) -> None:
    answer = None
    errands.current.set(errand)
    try:
        with suppress(AbandonedError), locks.if_free(errand.lock, errands.GLANCE_SECONDS) as is_mine:
            if is_mine and not errand.is_answered:
                answer = work()
                with suppress(OSError):
                    errand.leave(answer)
    finally:
        _under_way.release()
        outcome.set_result(answer)
    if next(_started) % _SWEEP_EVERY == 0:
        with suppress(OSError, StorageError):
            errands.clear_old_visits()
