"""The import form."""

import typing
from collections.abc import Iterable, Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from pages._ui.components import Children, PatternId, card, grid
from spatialddc_core import limits
from spatialddc_core.api.imports import PERIOD_LENGTHS, Draft, Encoding, Values, choices, texts

_STAYS = {"unit": "Unit serial", "installed": "Install date", "removed": "Removal date"}
_PANEL = {"period": "Period", "replaced": "Replaced", "age_years": "Age in years"}
_EITHER = {"location": "Location", "failure": "Failure", "batch": "Batch"}
_EVENTS = {"time": "Event time", "unit": "Event unit", "location": "Event location", "kind": "Event kind"}
_ORDERS = {"day-first": "Day first", "month-first": "Month first", "year-first": "Year first"}


def field(name: Any, kind: str = "field") -> PatternId:
    """A control's id. A "field" has `value`, a "switch" has `checked`, and an "opening" reopens the file."""
    return {"type": f"data-{kind}", "name": name}


def form(draft: Draft) -> list[Component]:
    return [_columns(draft), _locations(draft), _time(draft.values), _names(draft.values), _format(draft)]


def followed(values: Values) -> dict[str, object]:
    """The choices from which other controls are filled in."""
    return {
        name: values.get(name) or None
        for name in ("pattern", "zone_field", "columns:location", "columns:failure")
    }


def zone_inputs(draft: Draft) -> Children:
    """Each input's placeholder is the value that it names."""
    values = draft.values
    found = choices.zone_values(draft)
    if len(found) > limits.ZONES:
        return None
    names = values.get("zone_names") or {}
    ordered = choices.distinct([*(value for value in names if value in found), *found])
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
    values = draft.values
    events = draft.events_table

    def selects(section: str, roles: Mapping[str, str], headers: list[str]) -> Component:
        return _controls(
            *(_select(values, f"{section}:{role}", label, headers) for role, label in roles.items())
        )

    layouts = [
        {"value": "stays", "label": "One row per stay"},
        {"value": "panel", "label": "One row per location and period"},
    ]
    headers = draft.table.headers
    is_panel = values.get("layout") == "panel"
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
    values = draft.values
    offered = choices.offered(draft)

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
    values = draft.values
    parts = []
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
    labels = (
        options if isinstance(options, Mapping) else {one: one for one in choices.distinct([*options, value])}
    )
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
        id=field(name), label=label, description=description, data=choices.offered(draft)[name], value=value
    )


def _text(values: Values, name: str, label: str, placeholder: str = "", **more: Any) -> Component:
    value = values.get(name) or ""
    return dmc.TextInput(
        id=field(name), label=label, placeholder=placeholder, value=value, debounce=True, **more
    )


def _switch(values: Values, name: str, label: str) -> Component:
    return dmc.Checkbox(id=field(name, "switch"), label=label, checked=bool(values.get(name)))
