"""Guess the columns of a second file, and how its rows find their units in the first."""

from spatialddc_core.records import vocabulary
from spatialddc_core.records.guessing.headers import Profiled
from spatialddc_core.records.guessing.logs import log_time
from spatialddc_core.records.guessing.meanings import guess_actions
from spatialddc_core.records.profile import EventColumns, Profile
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.text import is_among, without_zeros

# Two columns name the same things if this share of one's cells is in the other.
_SHARED = 0.5


def with_second_file(profile: Profile, first: InputTable, second: InputTable) -> Profile:
    """A header shared with the first file keeps its role. Failing that, the values show which column is which."""
    file = Profiled(second, profile.events_file)
    shared = {role: second.find(getattr(profile.columns, role) or "") for role in ("unit", "location")}
    found = file.match({**vocabulary.EVENTS, "action": vocabulary.LOG["action"]})
    found |= {role: header for role, header in shared.items() if header}
    if time := log_time(file):
        found["time"] = time
    unit = first.find(profile.columns.unit or "")
    if (
        unit
        and not shared["unit"]
        and not (found.get("unit") and _overlap(file, found["unit"], first, unit) >= _SHARED / 2)
    ):
        found |= {"unit": twin} if (twin := _twin(file, first, unit)) else {}
    fields = {}
    if "location" not in found and (profile.layout == "log" or "unit" not in found):
        missing = [field for field in profile.fields if first.find(field) and not second.find(field)]
        fields = {field: twin for field in missing if (twin := _twin(file, first, field))}
    if found.get("kind") in fields.values():
        del found["kind"]
    facts = (
        profile.log.replace(rows_are="replacements")
        if profile.layout == "log" and not profile.log.gives_fleet
        else profile.log
    )
    if not (facts.failures or facts.repairs or facts.replacements):
        facts = guess_actions(second, found.get("action"), facts)
    return profile.replace(events=EventColumns(**found, fields=fields), log=facts)


def _twin(file: Profiled, first: InputTable, header: str) -> str | None:
    spare = [one for one in file.table.headers if one not in file.dated and file.filled(one) > _SHARED]
    shares = {one: _overlap(file, one, first, header) for one in spare if not first.find(one)}
    shares = {one: share for one, share in shares.items() if share >= _SHARED}
    return max(shares, key=lambda one: (round(shares[one], 1), file.classes(one)), default=None)


def _overlap(file: Profiled, own: str, first: InputTable, header: str) -> float:
    cells = without_zeros(file.given(own))
    return (
        float(is_among(cells, without_zeros(first.column(header).drop_duplicates())).mean())
        if len(cells)
        else 0.0
    )
