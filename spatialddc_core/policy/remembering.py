"""A cache for work that takes seconds, shared by a web worker's threads."""

import threading
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from spatialddc_core.disk import errands

T = TypeVar("T")


class Remembered(Generic[T]):
    """As `lru_cache`, but calls with equal arguments wait for one computation, and others do not wait at all."""

    def __init__(self, compute: Callable[..., T], most: int) -> None:
        self._cached = lru_cache(maxsize=most)(compute)
        self._locks = WeakValueDictionary[tuple[Hashable, ...], "threading.Lock"]()
        self._choosing = threading.Lock()

    def __call__(self, *arguments: Hashable) -> T:
        with self._choosing:
            lock = self._locks.setdefault(arguments, threading.Lock())
        with errands.holding(lock):
            return self._cached(*arguments)
