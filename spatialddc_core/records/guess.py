"""A first profile for a file, from its headers and values. The user corrects it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records import pattern, titan, vocabulary
from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.panel_file import read_periods
from spatialddc_core.records.profile import PERIOD_LENGTHS, Columns, EventColumns, Level, Profile
from spatialddc_core.records.quality import Log
from spatialddc_core.records.records import DAY
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.flags import says_no, says_yes
from spatialddc_core.records.values.text import one_spelling

_MOST_CLASSES = 12
# In a smaller facility an ordinary day's work would count as a mass replacement.
_FEWEST_FOR_MASS_DAYS = 100
_PART_NAMES = ("region", "district", "sector", "area", "block", "section", "group", "position")
_NOT_A_TIME = {"by", "reason", "cause", "type", "code", "note", "notes"}


def is_titan(table: InputTable) -> bool:
    columns = titan.PROFILE.columns
    if not all(table.find(getattr(columns, role)) for role in ("unit", "location", "installed", "removed")):
        return False
    parts = pattern.split(table.column(columns.location).head(200), titan.PROFILE.pattern or "")
    return bool((parts.iloc[:, 0] != "").mean() > 0.5)


def guess_profile(table: InputTable, name: str, written: FileFormat) -> Profile:
    """Roles that no header suggests are left empty."""
    if is_titan(table):
        timed = titan.PROFILE.columns.service_seconds or ""
        columns = titan.PROFILE.columns.replace(service_seconds=timed if table.find(timed) else None)
        return titan.PROFILE.replace(name=name, file=written, columns=columns)
    roles = _match(table, vocabulary.STAYS)
    as_panel = _match(table, vocabulary.PANEL)
    if "installed" not in roles and {"period", "replaced"} <= as_panel.keys():
        roles = as_panel
    if "batch" in roles and _classes(table, roles["batch"]) > _MOST_CLASSES:
        del roles["batch"]
    spare = [header for header in table.headers if header not in roles.values()]
    zone = _best(spare, vocabulary.ZONES)
    shape, fields = _hierarchy(table, roles.get("location"), [header for header in spare if header != zone])
    places = table.cells[[roles["location"]] if shape else fields].drop_duplicates()
    return Profile(
        name=name,
        synthetic="synthetic" in name.lower(),
        file=written,
        columns=Columns(**roles),
        not_failures=planned_reasons(table, roles.get("failure")),
        pattern=shape,
        levels=levels_named(fields),
        zone_field=zone if zone and _classes(table, zone) <= _MOST_CLASSES else None,
        period_days=_period_days(table, roles.get("period"), written),
        sample=SampleRules(drop_mass_days=len(places) >= _FEWEST_FOR_MASS_DAYS),
    )


def guess_events(table: InputTable, profile: Profile) -> EventColumns:
    """A header shared with the first file keeps its role."""
    shared = {role: table.find(getattr(profile.columns, role) or "") for role in ("unit", "location")}
    found = _match(table, vocabulary.EVENTS) | {role: header for role, header in shared.items() if header}
    return EventColumns(**found)


def levels_named(fields: Sequence[str]) -> tuple[Level, ...]:
    """One level for each field, in lower case since pages use the names inside sentences."""
    return tuple(Level(name=field.lower(), fields=(field,)) for field in fields)


def failure_words(table: InputTable, header: str | None, most: int = 200) -> list[str]:
    """The commonest values of a failure column, other than yes and no."""
    cells = one_spelling(table.column(header))
    return sorted(cells[~says_yes(cells) & ~says_no(cells)].value_counts().index[:most])


def planned_reasons(table: InputTable, header: str | None) -> tuple[str, ...]:
    def is_planned(value: str) -> bool:
        words = set(vocabulary.words_in(value))
        return bool(words & set(vocabulary.PLANNED)) and not words & {"not", "non", "un", "failure", "failed"}

    return tuple(filter(is_planned, failure_words(table, header)))


def guess_pattern(labels: pd.Series) -> str | None:
    """Split R12-B-U07 at its separators and keep shared prefixes: R{section}-{group}-U{position}."""
    pieces = [re.split(r"([ _./:-]+)", label) for label in labels.drop_duplicates().head(5_000) if label]
    shapes = Counter(tuple(piece[1::2]) for piece in pieces)
    separators, count = shapes.most_common(1)[0] if shapes else ((), 0)
    if not 0 < len(separators) < 8 or count < 0.8 * len(pieces):
        return None
    parts = zip(*(piece[::2] for piece in pieces if tuple(piece[1::2]) == separators), strict=True)
    shape = ""
    taken = set(_PART_NAMES)
    for values, after, name in zip(
        parts, (*separators, ""), _PART_NAMES[-len(separators) - 1 :], strict=True
    ):
        prefix = _shared_prefix(values)
        if len(prefix) > 2 and prefix.lower() not in taken:
            taken.add(name := prefix.lower())
        shape += f"{prefix}{{{name}}}{after[:3]}"
    return shape


def _shared_prefix(values: Sequence[str]) -> str:
    """The letters before the number, if every value has the same ones."""
    found = [re.match(r"[A-Za-z]{1,12}(?=[0-9])", value) for value in values]
    return found[0][0] if found[0] and len({match and match[0].lower() for match in found}) == 1 else ""


def _match(table: InputTable, roles: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Whole-header matches for every role come before matches on one word of a header."""
    found: dict[str, str] = {}
    for whole in (True, False):
        for role, names in roles.items():
            spare = [header for header in table.headers if header not in found.values()]
            if role in ("installed", "removed", "time", "period"):
                spare = [header for header in spare if not _NOT_A_TIME & set(vocabulary.words_in(header))]
            elif not whole:
                spare = [
                    header for header in spare if not {"date", "time"} & set(vocabulary.words_in(header))
                ]
            if role not in found and (header := _best(spare, names, whole)):
                found[role] = header
    return found


def _best(headers: Sequence[str], names: Sequence[str], whole: bool = False) -> str | None:
    for name in names:
        for header in headers:
            words = vocabulary.words_in(header)
            runs = {"".join(words[start : start + size]) for start in range(len(words)) for size in (1, 2, 3)}
            if "".join(words) == name or (not whole and len(name) > 2 and name in runs):
                return header
    return None


def _classes(table: InputTable, header: str) -> int:
    return int(table.column(header).str.lower().nunique())


def _hierarchy(table: InputTable, location: str | None, spare: list[str]) -> tuple[str | None, list[str]]:
    named = [header for name in vocabulary.LEVELS if (header := _best(spare, [name]))]
    fields = list({header.lower(): header for header in named}.values())[:7]
    if location is None:
        return None, fields or (spare or table.headers)[:1]
    if not fields and (shape := guess_pattern(table.column(location))):
        return shape, pattern.placeholders(shape)
    return None, [*fields, location]


def _period_days(table: InputTable, header: str | None, written: FileFormat) -> float:
    """A panel's usual step between dates, or what its header says; otherwise a quarter."""
    usual = PERIOD_LENGTHS["quarter"]
    if header is None:
        return usual
    with suppress(InputError):
        when = read_periods(table.column(header), written.date_order, Log(table.name)).dropna()
        if when.dtype.kind == "M" and when.nunique() > 1:
            step = float(np.clip(np.median(np.diff(np.unique(when)) / DAY), 1, 3_660))
            return next((days for days in PERIOD_LENGTHS.values() if abs(step / days - 1) < 0.1), step)
    return next(
        (PERIOD_LENGTHS[word] for word in vocabulary.words_in(header) if word in PERIOD_LENGTHS), usual
    )
