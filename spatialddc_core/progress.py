"""How long work reports to whoever started it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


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
