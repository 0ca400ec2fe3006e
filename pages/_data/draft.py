"""One import in progress, as the form sees it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

from pages._data.values import Values, format_of, profile_of, section_of, values_of
from spatialddc_core.records.file_format import Ambiguity
from spatialddc_core.records.guess import guess_events
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.reading import Inputs, Reading, read_inputs
from spatialddc_core.records.tables.table import Table
from spatialddc_core.store import uploads


@dataclass(frozen=True)
class Draft:
    """`base` is the profile that the form began from: None until the file could be opened to guess one."""

    id: str
    inputs: Inputs
    base: Profile | None
    values: Values

    @classmethod
    def start(cls, inputs: Inputs, base: Profile | None = None, values: Values | None = None) -> Self:
        draft = cls("", inputs, base, values or (values_of(base) if base else {}))
        return replace(draft, id=uploads.start(inputs, draft._document()))

    @classmethod
    def open(cls, upload_id: Any, changes: Values | None = None) -> Self:
        stored = uploads.read_draft(upload_id)
        base = Profile(**stored["base"]) if stored.get("base") else None
        return cls(
            upload_id, uploads.inputs(upload_id), base, {**stored.get("values", {}), **(changes or {})}
        )

    def save(self) -> None:
        uploads.write_draft(self.id, self._document())

    def with_profile(self, profile: Profile) -> Self:
        return replace(self, base=profile, values=values_of(profile))

    def for_new_sheet(self) -> Self:
        """Start from a new guess if the sheet lacks one of the chosen columns."""
        with suppress(Ambiguity):
            if not all(
                self.table.find(str(header)) for header in section_of(self.values, "columns").values()
            ):
                return replace(self, base=None)
        return self

    def with_guesses(self) -> Self:
        """Fill in what was never chosen. It raises `Ambiguity` while a file cannot be opened."""
        draft = self
        if self.base is None:
            second = {name: value for name, value in self.values.items() if name.startswith("events_file:")}
            draft = self.with_profile(self.inputs.guess(format_of(self.values)))
            draft = replace(draft, values={**draft.values, **second})
        if (events := draft.events_table) and draft.base and not draft.values.get("events:time"):
            guessed = {f"events:{role}": header for role, header in guess_events(events, draft.base)}
            draft = replace(draft, values={**draft.values, **guessed})
        return draft

    @property
    def table(self) -> Table:
        return self.inputs.main.table(format_of(self.values))

    @property
    def events_table(self) -> Table | None:
        return self.inputs.events_table(format_of(self.values, "events_file"))

    @property
    def profile(self) -> Profile:
        return profile_of(self.values, self.base or self.inputs.guess(format_of(self.values)))

    def read(self) -> Reading:
        return read_inputs(self.inputs, self.profile)

    def _document(self) -> dict[str, Any]:
        return {"base": self.base and self.base.to_dict(), "values": dict(self.values)}
