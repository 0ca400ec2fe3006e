"""A facility profile: how to read one facility's files, and the words to use for it."""

import tomllib
from datetime import date, datetime
from typing import Annotated, Literal, Self

import tomli_w
from pydantic import Field, StringConstraints, model_validator

from spatialddc_core.errors import InputError
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.settings import Settings

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class Columns(Settings):
    """The file's header for each role."""

    unit: Text | None = None
    location: Text | None = None
    installed: Text | None = None
    removed: Text | None = None
    failure: Text | None = None
    batch: Text | None = None
    service_seconds: Text | None = None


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
    columns: Columns = Columns()
    pattern: Text | None = None
    levels: tuple[Level, ...] = Field(min_length=1, max_length=8, description="Outermost first.")
    floor: Floor | None = None
    zone_field: Text | None = None
    zone_names: dict[Text, Text] = Field({}, description="Field value to name, in display order.")
    batches: tuple[Batch, ...] = Field((), max_length=50, description="Oldest first.")
    period_days: float = Field(91.25, ge=1, le=3_660)
    end: datetime | None = None
    words: Words = Words()
    sample: SampleRules = SampleRules()

    @model_validator(mode="after")
    def _levels_are_distinct(self) -> Self:
        if len({level.name for level in self.levels}) < len(self.levels):
            raise ValueError("Two location levels have the same name.")
        return self

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields that together identify a location."""
        return tuple(dict.fromkeys(field for level in self.levels for field in level.fields))

    @property
    def neighborhood(self) -> str:
        """The facility's usual neighborhood; by default, the level just above single locations."""
        return self.sample.neighborhood or self.levels[max(len(self.levels) - 2, 0)].name

    @property
    def period_word(self) -> str:
        spans = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (360, 366)}
        return next(
            (word for word, (low, high) in spans.items() if low <= self.period_days <= high), "period"
        )

    def to_toml(self) -> str:
        return tomli_w.dumps({"format": self.format, **self.model_dump(exclude_defaults=True)})

    @classmethod
    def from_toml(cls, text: str) -> Self:
        try:
            return cls(**tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"The profile is not valid TOML: {error}.") from None
