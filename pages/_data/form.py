"""The import form."""

import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from pages._data.draft import Draft
from pages._data.values import Values, level_key, texts
from pages._ui.components import Children, card, grid
from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.records import guess, pattern
from spatialddc_core.records.file_format import Encoding
from spatialddc_core.records.locations import field_values
from spatialddc_core.records.profile import PERIOD_LENGTHS

_STAYS = {"unit": "Unit serial", "installed": "Install date", "removed": "Removal date"}
_PANEL = {"period": "Period", "replaced": "Replaced", "age_years": "Age in years"}
_EITHER = {"location": "Location", "failure": "Failure", "batch": "Batch"}
_EVENTS = {"time": "Event time", "unit": "Event unit", "location": "Event location", "kind": "Event kind"}
_ORDERS = {"day-first": "Day first", "month-first": "Month first", "year-first": "Year first"}


def field(name: Any, kind: str = "field") -> dict[str, Any]:
    """A control's id. A "field" has `value`, a "switch" has `checked`, and an "opening" reopens the file."""
    return {"type": f"data-{kind}", "name": name}


def form(draft: Draft) -> list[Component]:
    return [_columns(draft), _locations(draft), _time(draft.values), _names(draft.values), _format(draft)]


def followed(values: Values) -> dict[str, Any]:
    """The choices from which other controls are filled in."""
    return {
        name: values.get(name) or None
        for name in ("pattern", "zone_field", "columns:location", "columns:failure")
    }


def choices(draft: Draft) -> dict[str, list[str]]:
    """The options of the controls that depend on other controls."""
    values, fields = draft.values, draft.table.headers
    with suppress(InputError):
        fields = [*pattern.placeholders(str(values.get("pattern") or "")), *fields]
    keys = [level_key(level) for level in draft.base.levels] if draft.base else []
    levels, reasons = texts(values.get("levels")), texts(values.get("not_failures"))
    for table, role in ((draft.table, "columns:failure"), (draft.events_table, "events:kind")):
        with suppress(InputError):
            reasons += guess.failure_words(table, str(values[role])) if table and values.get(role) else []
    offered: dict[str, list[Any]] = {
        "levels": [*(key for key in keys if " + " in key), *fields, *levels],
        "neighborhood": [*levels, values.get("neighborhood")],
        "not_failures": reasons,
        **{name: [*fields, values.get(name)] for name in ("zone_field", "floor:x", "floor:y")},
    }
    return {name: _distinct(options) for name, options in offered.items()}


def zone_inputs(draft: Draft) -> Children:
    """Each input's placeholder is the value that it names."""
    values, found = draft.values, []
    with suppress(InputError):
        if zone := values.get("zone_field"):
            found = field_values(
                draft.table, str(zone), values.get("columns:location"), values.get("pattern")
            )
    if len(found) > limits.ZONES:
        return None
    names = values.get("zone_names") or {}
    ordered = _distinct([*(value for value in names if value in found), *found])
    inputs = [
        dmc.TextInput(
            id=field(index, "zone"),
            label=f"Name of zone {value}",
            placeholder=value,
            value=names.get(value, ""),
            debounce=True,
        )
        for index, value in enumerate(ordered)
    ]
    return _controls(*inputs) if inputs else None


def _columns(draft: Draft) -> Component:
    values, events = draft.values, draft.events_table

    def selects(section: str, roles: Mapping[str, str], headers: list[str]) -> Component:
        return _controls(
            *(_select(values, f"{section}:{role}", label, headers) for role, label in roles.items())
        )

    layouts = [
        {"value": "stays", "label": "One row per stay"},
        {"value": "panel", "label": "One row per location and period"},
    ]
    headers, is_panel = draft.table.headers, values.get("layout") == "panel"
    return card(
        "1. Columns",
        dmc.SegmentedControl(id=field("layout"), data=layouts, value=values.get("layout"), size="xs"),
        html.Div(selects("columns", _STAYS, headers), id="data-stay-columns", hidden=is_panel),
        html.Div(selects("columns", _PANEL, headers), id="data-panel-columns", hidden=not is_panel),
        selects("columns", _EITHER, headers),
        selects("events", _EVENTS, events.headers) if events else None,
        _several(draft, "not_failures", "Reasons that are not failures", "Any other reason counts as one."),
        note="A stay is one unit's time at one location. An empty removal date means still in service.",
    )


def _locations(draft: Draft) -> Component:
    values, offered = draft.values, choices(draft)

    def select(name: str, label: str, empty: str = "None") -> Component:
        return _select(values, name, label, offered[name], empty)

    return card(
        "2. Locations and zones",
        _text(
            values,
            "pattern",
            "Location pattern",
            "{row}-{rack}-U{slot}",
            description="Splits the location into parts that you name.",
        ),
        _several(draft, "levels", "Location levels", "Parts or columns, from the outermost in."),
        _controls(
            select("neighborhood", "Neighbors share a", "Next to last level"),
            select("zone_field", "Zones come from"),
        ),
        html.Div(zone_inputs(draft), id="data-zone-names"),
        html.Details(
            [
                html.Summary("Floor plan"),
                _controls(select("floor:x", "Left to right"), select("floor:y", "Front to back")),
            ],
            open=bool(values.get("floor:x")),
        ),
    )


def _time(values: Values) -> Component:
    lengths = {f"{days:.10g}": word.capitalize() for word, days in PERIOD_LENGTHS.items()}
    lengths.setdefault(str(values.get("period_days")), f"{values.get('period_days')} days")
    return card(
        "3. Time and sample",
        _controls(
            _select(values, "period_days", "Period length", lengths, empty=None),
            _text(values, "start", "Records start", "First install"),
            _text(values, "end", "Records end", "Latest date"),
        ),
        _switch(values, "sample:drop_movers", "Estimate without units that moved between locations"),
        _switch(values, "sample:drop_mass_days", "Estimate without locations emptied in a mass replacement"),
        note="A period is how often you decide to keep or replace. Write dates as 2024-12-31.",
    )


def _names(values: Values) -> Component:
    words = {
        "words:unit": "Word for one unit",
        "words:units": "Word for several",
        "words:zone": "Word for a zone",
    }
    return card(
        "4. Names",
        _text(values, "name", "Facility name"),
        _controls(*(_text(values, name, label) for name, label in words.items())),
        _switch(values, "synthetic", "These records are synthetic"),
    )


def _format(draft: Draft) -> Component:
    values, parts = draft.values, []
    for section, file in (("file", draft.inputs.main), ("events_file", draft.inputs.events)):
        if file:
            controls = _controls(
                _select(values, f"{section}:date_order", "Date order", _ORDERS, "Detect"),
                _select(
                    values,
                    f"{section}:decimal",
                    "Decimal mark",
                    {"point": "Point", "comma": "Comma"},
                    "Detect",
                ),
                _select(
                    values, f"{section}:encoding", "Encoding", typing.get_args(Encoding), "Detect", "opening"
                ),
            )
            parts += [html.P(file.name, className="note"), controls]
            if values.get(sheet := f"{section}:sheet"):
                parts.append(_select(values, sheet, "Sheet (clear it to choose again)", (), kind="opening"))
    return html.Details([html.Summary("How the file is written"), *parts], className="card")


def _controls(*controls: Component) -> Component:
    return grid(*controls, narrowest=150)


def _select(
    values: Values,
    name: str,
    label: str,
    options: Iterable[str],
    empty: str | None = "None",
    kind: str = "field",
) -> Component:
    value = values.get(name)
    labels = options if isinstance(options, Mapping) else {one: one for one in _distinct([*options, value])}
    return dmc.Select(
        id=field(name, kind),
        label=label,
        data=[{"value": own, "label": text} for own, text in labels.items()],
        value=value,
        placeholder=empty,
        clearable=empty is not None,
        allowDeselect=False,
    )


def _several(draft: Draft, name: str, label: str, description: str) -> Component:
    value = texts(draft.values.get(name))
    return dmc.MultiSelect(
        id=field(name), label=label, description=description, data=choices(draft)[name], value=value
    )


def _text(values: Values, name: str, label: str, placeholder: str = "", **more: Any) -> Component:
    value = values.get(name) or ""
    return dmc.TextInput(
        id=field(name), label=label, placeholder=placeholder, value=value, debounce=True, **more
    )


def _switch(values: Values, name: str, label: str) -> Component:
    return dmc.Checkbox(id=field(name, "switch"), label=label, checked=bool(values.get(name)))


def _distinct(options: Iterable[object]) -> list[str]:
    return list(dict.fromkeys(str(option) for option in options if option))
