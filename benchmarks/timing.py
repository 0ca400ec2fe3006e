"""Timing that a busy machine disturbs evenly."""

import statistics
import time
from collections.abc import Callable, Iterator

Lines = Iterator[tuple[str, str]]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """Median seconds of each, taking turns, after one untimed round."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def ms(time_taken: float) -> str:
    return f"{1_000 * time_taken:,.0f} ms"
