"""The filters that apply to every view."""

from collections.abc import Collection, Iterable
from datetime import date
from itertools import islice
from typing import Self

from pydantic import Field, field_validator, model_validator

from spatialddc_core.errors import InputError
from spatialddc_core.explore.ledger import ledger_of
from spatialddc_core.records.records import Records
from spatialddc_core.settings import Settings


class Filters(Settings):
    """Zones, batches and failure types go by name, and none means all. Both dates are included."""

    sample: bool = Field(False, description="The estimation sample over its window, instead of all records.")
    zone: tuple[str, ...] = ()
    batch: tuple[str, ...] = ()
    kind: tuple[str, ...] = ()
    start: date | None = None
    end: date | None = None

    @field_validator("zone", "batch", "kind", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _dates_are_ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"The first date ({self.start}) is after the last ({self.end}).")
        return self

    def check_against(self, records: Records) -> None:
        check_known("zone", self.zone, records.zones)
        check_known("batch", self.batch, records.batches)
        check_known("kind", self.kind, ledger_of(records).kinds)


def check_known(field: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            choices = ", ".join(islice(known, 8)) + ", …" * (len(known) > 8)
            raise InputError(f"{field}: these records have no {name[:60]!r}. They have: {choices or 'none'}.")
