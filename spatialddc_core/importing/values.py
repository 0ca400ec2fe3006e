"""Between the import form's flat values and a `Profile`. A name such as columns:unit is a path into it."""

from collections.abc import Mapping
from datetime import datetime, time
from typing import Any

from spatialddc_core.errors import InputError
from spatialddc_core.records import vocabulary
from spatialddc_core.records.file_format import FileFormat
from spatialddc_core.records.guess import levels_named
from spatialddc_core.records.profile import Level, Profile

Values = Mapping[str, Any]

_SECTIONS = ("file", "events_file", "columns", "events", "words")
_PLAIN = ("name", "synthetic", "pattern", "zone_field", "zone_names", "not_failures")
_SAMPLE = ("drop_movers", "drop_mass_days")
_ROLES = {"stays": {*vocabulary.STAYS, "service_seconds"}, "panel": set(vocabulary.PANEL)}


def values_of(profile: Profile) -> dict[str, Any]:
    plain = profile.to_dict()
    keys = {level.name: level_key(level) for level in profile.levels}
    chosen = profile.sample.neighborhood or ""
    return {
        **{name: plain[name] for name in _PLAIN},
        **{f"{section}:{name}": value for section in _SECTIONS for name, value in plain[section].items()},
        **{f"sample:{name}": plain["sample"][name] for name in _SAMPLE},
        **{f"floor:{axis}": (plain["floor"] or {}).get(axis) for axis in "xy"},
        "layout": "panel" if profile.is_panel else "stays",
        "levels": list(keys.values()),
        "neighborhood": keys.get(chosen, chosen) or None,
        "period_days": f"{profile.period_days:.10g}",
        "start": _typed(profile.start),
        "end": _typed(profile.end),
    }


def profile_of(values: Values, base: Profile) -> Profile:
    """`base` supplies what the form does not show. `Profile` checks every value, whoever sent it."""
    layout = "panel" if values.get("layout") == "panel" else "stays"
    sections = {section: section_of(values, section) for section in _SECTIONS}
    sections["columns"] = {role: own for role, own in sections["columns"].items() if role in _ROLES[layout]}
    if layout == "panel" and "period" not in sections["columns"]:
        raise InputError("Choose the column that holds the period.")
    keys = texts(values.get("levels"))
    if not keys:
        raise InputError("Choose at least one location level.")
    known = {level_key(level): level for level in base.levels}
    levels = {key: known.get(key) or levels_named([key])[0] for key in keys}
    chosen = str(values.get("neighborhood") or "")
    floor = section_of(values, "floor")
    if len(floor) == 1:
        raise InputError("A floor plan needs both directions, or neither.")
    sample = base.sample.replace(
        **section_of(values, "sample"),
        neighborhood=levels[chosen].name if chosen in levels else chosen or None,
    )
    if not values.get("zone_field"):
        values = {**values, "zone_names": None}
    return Profile(
        **{name: values[name] for name in _PLAIN if _is_given(values.get(name))},
        **sections,
        credit=base.credit,
        batches=base.batches,
        levels=tuple(levels.values()),
        floor=floor or None,
        sample=sample,
        period_days=values.get("period_days"),
        start=_moment(values.get("start"), "start"),
        end=_moment(values.get("end"), "end"),
    )


def section_of(values: Values, section: str) -> dict[str, Any]:
    named = ((name.partition(":"), value) for name, value in values.items() if _is_given(value))
    return {name: value for (own, _, name), value in named if own == section and name}


def format_of(values: Values, section: str = "file") -> FileFormat:
    return FileFormat(**section_of(values, section))


def level_key(level: Level) -> str:
    return " + ".join(level.fields)


def texts(value: object) -> list[str]:
    return [str(item) for item in value[:200]] if isinstance(value, list) else []


def _is_given(value: object) -> bool:
    return value is not None and str(value).strip() != ""


def _typed(moment: datetime | None) -> str:
    if moment is None:
        return ""
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")


def _moment(text: object, what: str) -> datetime | None:
    if not _is_given(text):
        return None
    try:
        return datetime.fromisoformat(str(text).strip())
    except ValueError:
        raise InputError(
            f"Write the {what} of the records as year-month-day, such as 2024-12-31 (got {str(text)[:40]!r})."
        ) from None
