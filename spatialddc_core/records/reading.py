"""Read a facility's files into `Records`."""

import hashlib
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.keywords import with_keywords
from spatialddc_core.records import titan
from spatialddc_core.records.assemble import assemble
from spatialddc_core.records.file_format import FileFormat, answered_in
from spatialddc_core.records.guess import guess_events, guess_profile, is_titan
from spatialddc_core.records.panel_file import read_panel_file
from spatialddc_core.records.profile import EventColumns, Profile
from spatialddc_core.records.quality import Finding, Log, QualityReport
from spatialddc_core.records.records import Records
from spatialddc_core.records.stay_files import read_stay_files
from spatialddc_core.records.tables.decoding import detect_encoding
from spatialddc_core.records.tables.input_file import InputFile
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.settings import Given

ProfileSource = Profile | str | Path | None


@dataclass(frozen=True)
class Inputs:
    """The file of stays or the panel, and the optional file of failure events."""

    main: InputFile
    events: InputFile | None = None

    @classmethod
    def at(cls, path: str | Path, events: str | Path | None = None) -> Self:
        return cls(InputFile.at(path), InputFile.at(events) if events else None)

    @property
    def sha256(self) -> str:
        if self.events is None:
            return self.main.sha256
        return hashlib.sha256((self.main.sha256 + self.events.sha256).encode()).hexdigest()

    def events_table(self, written: FileFormat) -> InputTable | None:
        with answered_in("events_file"):
            return self.events.table(written) if self.events else None

    def guess(self, written: FileFormat) -> Profile:
        name = titan.PROFILE.name if self.main.sha256 == titan.SHA256 else self.main.stem
        return guess_profile(self.main.table(written), name, written)


@dataclass(frozen=True, eq=False)
class Reading:
    """The checked rows of some files, as `assemble` takes them. `profile` has nothing left to guess."""

    inputs: Inputs
    profile: Profile
    rows: pd.DataFrame
    places: pd.DataFrame
    quality: QualityReport

    @cached_property
    def records(self) -> Records:
        return assemble(self.rows, self.places, self.profile, self.inputs.sha256, self.quality)


@with_keywords(FileFormat.model_fields)
def read_records(
    path: str | Path, profile: ProfileSource = None, events: str | Path | None = None, **written: Any
) -> Records:
    """Read a facility's records, and warn if rows were left out. `records.quality` has the details.

    path: str | Path
        The file of records.
    profile: str | Path | None
        A TOML file that says how to read it. By default, one of the same name beside the records. Failing
        that, a file in Titan's layout gets Titan's settings and any other a guess.
    events: str | Path | None
        A second file, of failures.
    """
    records = read_paths(path, profile, events, written).records
    for finding in records.quality.findings:
        if finding.code == "guessed" or (finding.level == "left out" and finding.code != "duplicate"):
            warnings.warn(str(finding), stacklevel=2)
    return records


def read_paths(
    path: str | Path, profile: ProfileSource, events: str | Path | None, written: Given
) -> Reading:
    inputs = Inputs.at(path, events)
    chosen, guessed = choose_profile(inputs, Path(path), profile, written)
    return read_inputs(inputs, chosen, (_guess_finding(inputs.main.name, chosen),) if guessed else ())


def choose_profile(
    inputs: Inputs, path: Path, profile: ProfileSource, written: Given
) -> tuple[Profile, bool]:
    """The profile for the files at `path`, and whether it is a guess."""
    beside = path.with_name(f"{inputs.main.stem}.toml")
    if profile is None and beside != path and beside.is_file():
        profile = beside
    if profile is None:
        stated = FileFormat(**written)
        chosen = inputs.guess(stated)
        guessed = not is_titan(inputs.main.table(stated))
    else:
        chosen = profile if isinstance(profile, Profile) else read_profile(InputFile.at(profile))
        chosen = chosen.replace(file=chosen.file.replace(**written))
        guessed = False
    if inputs.events:
        shared = {name: value for name, value in written.items() if name != "sheet"}
        chosen = chosen.replace(events_file=FileFormat(**shared | chosen.events_file.stated()))
    return with_event_columns(chosen, inputs), guessed


def with_event_columns(profile: Profile, inputs: Inputs) -> Profile:
    """Guess the second file's columns unless the profile names them."""
    if profile.events == EventColumns() and (table := inputs.events_table(profile.events_file)):
        return profile.replace(events=guess_events(table, profile))
    return profile


def read_profile(file: InputFile) -> Profile:
    limits.check(len(file.content), limits.PROFILE_BYTES, f"bytes in {file.name}", "Is it a profile?")
    try:
        text = file.content.decode(detect_encoding(file.content, None, Log(file.name)))
    except InputError:
        raise InputError(f"{file.name} is not a profile saved as UTF-8 text.") from None
    return Profile.from_toml(text.replace("\r\n", "\n").replace("\r", "\n"))


def read_inputs(inputs: Inputs, profile: Profile, findings: tuple[Finding, ...] = ()) -> Reading:
    table = inputs.main.table(profile.file)
    if not profile.is_panel:
        if inputs.events is None and profile.events.time:
            what = "The profile describes a second file of failures, and none was given."
            findings += (Finding("no_events", "warning", table.name, what, "Read without those failures."),)
        rows, places, report = read_stay_files(table, inputs.events_table(profile.events_file), profile)
    elif inputs.events:
        raise InputError("A panel holds its own failures, so it takes no second file.")
    else:
        rows, places, report, clock = read_panel_file(table, profile)
        # A panel has no days, so all of a period's replacements would look like one mass day.
        sample = profile.sample.replace(drop_mass_days=False)
        profile = profile.replace(
            start=clock.start.to_pydatetime(), end=clock.end.to_pydatetime(), sample=sample
        )
    return Reading(inputs, profile, rows, places, report.with_findings(findings))


def _guess_finding(file: str, profile: Profile) -> Finding:
    roles = [f"{role} = {header!r}" for role, header in profile.columns if header]
    levels = " > ".join(level.name for level in profile.levels)
    what = (
        f"With no profile, the settings were guessed: {', '.join(roles)}; levels {levels}; "
        f"zones from {profile.zone_field or 'no column'}; periods of {profile.period_days:g} days."
    )
    return Finding("guessed", "warning", file, what, "`spatialddc data profile` writes them out to correct.")
