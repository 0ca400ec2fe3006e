"""What a panel holds, as a typed result."""

from datetime import date
from typing import ClassVar

from spatialddc_core.results import Number, Result


class Remaining(Result):
    """What is left after one rule."""

    rule: str
    units: int
    locations: int
    stays: int


class ZoneRows(Result):
    zone: str
    observations: int
    replacements: int
    failures: int


class PanelSummary(Result):
    kind: ClassVar[str] = "panel"

    dataset: str
    synthetic: bool
    observations: int
    locations: int
    replacements: int
    failures: int
    first: int
    last: int
    starts: date
    ends: date
    neighborhood: str
    moments: dict[str, Number]
    zones: tuple[ZoneRows, ...]
    mass_days: tuple[date, ...]
    tally: tuple[Remaining, ...]
