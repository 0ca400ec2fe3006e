"""A scenario's levers in plain words, from the phrases that they declare."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spatialddc_core.policy.levers import Levers
from spatialddc_core.reports.formats import DisplayTable
from spatialddc_core.settings import is_listed, labels_of, usual_value
from spatialddc_core.wording import capitalized


def lever_words(levers: Levers, zones: Sequence[str]) -> str:
    """Such as "4-year age limit in Hot; closing on 2030-01-01"."""
    fields = Levers.model_fields
    zoned = [name for name, field in fields.items() if is_listed(field) and field.default]
    where: dict[str, list[str]] = {}
    for index, zone in enumerate(zones):
        for phrase in _phrases({name: levers.by_zone(name, len(zones))[index] for name in zoned}):
            where.setdefault(phrase, []).append(zone)
    parts = [
        text if len(named) == len(zones) else f"{text} in {' and '.join(named)}"
        for text, named in where.items()
    ]
    whole = sorted(
        (name for name in fields if name not in zoned), key=lambda name: not is_listed(fields[name])
    )
    parts += _phrases({name: getattr(levers, name) for name in whole})
    return capitalized("; ".join(parts) or "status quo")


def model_table() -> DisplayTable:
    labels = labels_of(Levers.model_fields)
    rows = [(labels[name], name, what) for name in labels if (what := Levers.lever(name).in_the_model)]
    cells = pd.DataFrame(rows, columns=["Lever", "In links and flags", "In the model"])
    note = (
        "The other levers are rules, which restrict the choices. With a choice model, the dynamic program is solved "
        "again under all of them, until beliefs about neighbors agree with the simulation."
    )
    return DisplayTable("levers", "The levers, for the econometrician", cells, note, (0, 1, 2))


def _phrases(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        phrase = Levers.lever(name).phrase
        if value == usual_value(Levers.model_fields[name]) or phrase == "":
            continue
        if phrase is None:
            yield f"{labels_of(Levers.model_fields)[name].lower()} {value}"
        else:
            yield phrase({**values, "value": value}) if callable(phrase) else phrase.format(value=value)
