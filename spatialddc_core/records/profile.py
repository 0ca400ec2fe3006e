"""A facility profile: how to read one facility's files, and the words to use for it."""

import tomllib
from datetime import date, datetime
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import Field, NaiveDatetime, StringConstraints, model_validator

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.pattern import placeholders
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.results import Wording
from spatialddc_core.settings import Settings

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Moment = Annotated[NaiveDatetime, Field(ge=datetime(1900, 1, 1), lt=datetime(2200, 1, 1))]

PERIOD_LENGTHS = {"day": 1.0, "week": 7.0, "month": 30.4375, "quarter": 91.25, "year": 365.25}


class Columns(Settings):
    """The file's header for each role. With `period`, the file is a location-by-period panel."""

    unit: Text | None = None
    location: Text | None = None
    installed: Text | None = None
    removed: Text | None = None
    failure: Text | None = None
    batch: Text | None = None
    service_seconds: Text | None = None
    period: Text | None = None
    replaced: Text | None = None
    age_years: Text | None = None


class EventColumns(Settings):
    """The header for each role in the optional second file, which has one row for each failure."""

    unit: Text | None = None
    location: Text | None = None
    time: Text | None = None
    kind: Text | None = None


class Level(Settings):
    """One level of the location hierarchy, identified by its fields and those of the levels above."""

    name: Text
    fields: tuple[Text, ...] = Field(min_length=1, max_length=4)


class Floor(Settings):
    """The fields that place each top-level group on the floor."""

    x: Text
    y: Text


class Batch(Settings):
    """Units first installed on or after `since`, until the next batch begins."""

    name: Text
    since: date | None = None


class Words(Settings):
    unit: Text = "unit"
    units: Text = "units"
    zone: Text = "zone"


class Profile(Settings):
    """A field is a placeholder of `pattern` or, failing that, a column of the file."""

    format: Literal[1] = 1
    name: Text = "Facility"
    synthetic: bool = False
    credit: str = Field("", max_length=1_000)
    file: FileFormat = FileFormat()
    columns: Columns = Columns()
    events_file: FileFormat = FileFormat()
    events: EventColumns = EventColumns()
    not_failures: tuple[Text, ...] = Field((), max_length=200, description="Reasons that are no failure.")
    pattern: Text | None = None
    levels: tuple[Level, ...] = Field(min_length=1, max_length=8, description="Outermost first.")
    floor: Floor | None = None
    zone_field: Text | None = None
    zone_names: dict[Text, Text] = Field(
        {}, max_length=limits.ZONES, description="Field value to name, in display order."
    )
    batches: tuple[Batch, ...] = Field((), max_length=limits.BATCHES, description="Oldest first.")
    period_days: float = Field(91.25, ge=1, le=3_660)
    start: Moment | None = Field(None, description="When period 0 starts (default: the first install).")
    end: Moment | None = Field(None, description="When the records end (default: their latest date).")
    words: Words = Words()
    sample: SampleRules = SampleRules()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for what, items in (("location levels", self.levels), ("batches", self.batches)):
            if len({item.name for item in items}) < len(items):
                raise ValueError(f"Two {what} have the same name.")
        if len(set(self.zone_names.values())) < len(self.zone_names):
            raise ValueError("Two zones have the same name.")
        starts = [batch.since for batch in self.batches[1:] if batch.since]
        if len(set(starts)) < len(self.batches) - 1 or starts != sorted(starts):
            raise ValueError("Every batch after the first needs a `since` date later than the one before.")
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"The records cannot end ({self.end:%Y-%m-%d}) before they start.")
        if self.pattern:
            placeholders(self.pattern)
        return self

    @property
    def is_panel(self) -> bool:
        return self.columns.period is not None

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields that together identify a location."""
        return tuple(dict.fromkeys(field for level in self.levels for field in level.fields))

    @property
    def neighborhood(self) -> str:
        """The facility's usual neighborhood; by default, the level just above single locations."""
        return self.sample.neighborhood or self._inner_level

    @property
    def visit_level(self) -> str:
        """The groups that one visit opens. Neighborhoods by distance overlap, so they cannot serve."""
        return self._inner_level if ":" in self.neighborhood else self.neighborhood

    @property
    def _inner_level(self) -> str:
        return self.levels[max(len(self.levels) - 2, 0)].name

    @property
    def period_word(self) -> str:
        spans = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (360, 366)}
        return next(
            (word for word, (low, high) in spans.items() if low <= self.period_days <= high), "period"
        )

    @property
    def wording(self) -> Wording:
        return Wording(**dict(self.words), period=self.period_word)

    def to_toml(self) -> str:
        return tomli_w.dumps({"format": self.format, **self.model_dump(exclude_defaults=True)})

    @classmethod
    def from_toml(cls, text: str) -> Self:
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"The profile is not valid TOML: {error}.") from None
        if isinstance(version := values.get("format"), int) and version > 1:
            raise InputError(f"The profile is from a newer release (format {version}). Upgrade spatialddc.")
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(f"In the profile, {error}") from None
