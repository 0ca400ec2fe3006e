"""How long work reports to whoever started it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Step:
    """One report. `point` is an optimizer's best objective and parameters so far."""

    stage: str
    done: int = 0
    total: int | None = None
    point: Mapping[str, float] | None = None


# A listener may raise to stop the work: that is how cancelling works.
Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """The listener that ignores every report."""


class Runner:
    """Runs independent tasks here, one after another. `jobs.sharing` spreads them over machines instead."""

    def __init__(self, report: Progress = silent) -> None:
        self.report = report
        self.workers = 1

    def repeat(self, stage: str, count: int, task: Callable[[int], Any]) -> list[Any]:
        """Each task's result, in order. A task depends on its number alone, and returns JSON or arrays."""
        results = []
        for number in range(count):
            self.report(Step(stage, number, count))
            results.append(task(number))
        return results
