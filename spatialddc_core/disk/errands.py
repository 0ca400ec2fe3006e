"""Work that a page is waiting for. Its state is in files, so that every web worker sees the same.

The code that does the work calls `report`, `turn` and `holding`. Outside an errand they change nothing, so a
command or a notebook never waits for a turn.
"""

import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import orjson

from spatialddc_core import environment
from spatialddc_core.disk import locks, sweep
from spatialddc_core.errors import InputError
from spatialddc_core.progress import Step

# A page asks again at least every second or so. One that has been silent this long is taken to be gone.
LEASE_SECONDS = 15.0
GLANCE_SECONDS = 0.1
WAITING = Step("Waiting for other long calculations to end")
_KEPT_DAYS = 1 / 24
_NICENESS = 10
_NAME = re.compile(r"[0-9a-f]{8,64}")


class AbandonedError(BaseException):
    """Nobody waits for this work any more. It is no `Exception`, so that nothing reports it as a fault."""


class Errand:
    """One question from one `visit` to a page. A higher `number` on the same `subject` supersedes it.

    One that is not `droppable` is finished whatever happens to its page.
    """

    def __init__(self, visit: str, subject: str, number: int, droppable: bool = True) -> None:
        self._gone = _visit_folder(visit) / "gone"
        self._folder = _visit_folder(visit) / _checked(subject)
        self._number = number
        self._droppable = droppable
        self._reported = Step("")
        self.lock = self._file("lock")

    def ask(self) -> None:
        """Say that the page is waiting, or still is."""
        self._folder.mkdir(parents=True, exist_ok=True)
        self._file("asked").touch()
        os.utime(self._folder.parent)

    @property
    def is_wanted(self) -> bool:
        if not self._droppable:
            return True
        try:
            silence = time.time() - self._file("asked").stat().st_mtime
            latest = max(int(path.stem) for path in self._folder.glob("*.asked"))
        except (OSError, ValueError):
            return False
        return latest == self._number and silence < LEASE_SECONDS and not self._gone.exists()

    def report(self, step: Step) -> None:
        if not self.is_wanted:
            raise AbandonedError
        if step != self._reported:
            self._reported = step
            with suppress(OSError):
                self._write("progress", orjson.dumps([step.stage, step.done, step.total]))

    @property
    def progress(self) -> Step:
        try:
            return Step(*orjson.loads(self._file("progress").read_bytes()))
        except OSError:
            return Step("Working")

    @property
    def is_answered(self) -> bool:
        return self._file("answer").exists()

    def leave(self, answer: bytes) -> None:
        self._write("answer", answer)

    def collect(self) -> bytes | None:
        """The answer, once."""
        try:
            answer = self._file("answer").read_bytes()
        except FileNotFoundError:
            return None
        self._file("answer").unlink(missing_ok=True)
        return answer

    def _file(self, kind: str) -> Path:
        return self._folder / f"{self._number}.{kind}"

    def _write(self, kind: str, content: bytes) -> None:
        """Whole or absent. It need not survive a power cut, so it does not wait for the disk."""
        draft = self._file("draft")
        draft.write_bytes(content)
        draft.replace(self._file(kind))


current = ContextVar[Errand | None]("errand", default=None)
_has_turn = ContextVar("has_turn", default=False)
_purpose = ContextVar("purpose", default="")


def end_visit(visit: str) -> None:
    folder = _visit_folder(visit)
    folder.mkdir(exist_ok=True)
    (folder / "gone").touch()


def clear_old_visits() -> None:
    sweep.remove_stale(environment.folder("errands").iterdir(), _KEPT_DAYS, most=10_000)


def check() -> None:
    """Stop here if the work is no longer wanted."""
    if (errand := current.get()) and not errand.is_wanted:
        raise AbandonedError


def report(step: Step) -> None:
    """A `Progress` listener that tells the waiting page, and stops the work if there is none."""
    if errand := current.get():
        errand.report(Step(f"{step.stage} {_purpose.get()}".strip(), step.done, step.total))


@contextmanager
def purpose(words: str) -> Iterator[None]:
    """Words to follow the stage in each report, such as "of the status quo"."""
    before = _purpose.set(words)
    try:
        yield
    finally:
        _purpose.reset(before)


@contextmanager
def turn() -> Iterator[None]:
    """Wait until fewer than SPATIALDDC_MAX_JOBS errands, of all web workers, are at heavy work."""
    errand = current.get()
    if errand is None or _has_turn.get():
        yield
        return
    while True:
        for slot in range(environment.max_jobs()):
            with locks.if_free(environment.folder("locks") / f"errand-{slot}") as is_free:
                if is_free:
                    before = _has_turn.set(True)
                    try:
                        yield
                    finally:
                        _has_turn.reset(before)
                    return
        errand.report(WAITING)
        time.sleep(GLANCE_SECONDS)


@contextmanager
def holding(lock: threading.Lock) -> Iterator[None]:
    """As `with lock`, but work that is dropped leaves the line."""
    while not lock.acquire(timeout=GLANCE_SECONDS):
        if errand := current.get():
            errand.report(WAITING)
    try:
        check()
        yield
    finally:
        lock.release()


def give_way() -> None:
    """Lower this thread's priority for good. Only on Linux does a thread have one of its own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICENESS)


def _visit_folder(visit: str) -> Path:
    return environment.folder("errands") / _checked(visit)


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(f"{name[:80]!r} is not the name of a visit to a page.")
    return name
