"""The forecast's settings as a form, and as an address."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from pages._data.dropzone import dropzone, received
from pages._ui.components import Children, problem
from pages._ui.fields import control, fold, in_words
from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.forecasting.outlook import FailureOutlook
from spatialddc_core.forecasting.settings import ForecastSettings, periods_in_a_year
from spatialddc_core.records.planned_work import read_planned
from spatialddc_core.records.records import Records
from spatialddc_core.store import datasets, planned

FORM = "forecast"
LABELS = {name: field.title or name for name, field in ForecastSettings.model_fields.items()}
# Fields that are named in no group stand first.
_GROUPS = {
    "Spares": ("service_level", "lead_time_days", "stock"),
    "Assumptions": ("routine", "lifetime", "draws", "seed"),
}
_outlook = lru_cache(maxsize=4)(
    lambda records, settings, work: FailureOutlook(records, settings, planned.load(work) if work else None)
)


def settings_of(values: Mapping[str, Any]) -> ForecastSettings:
    try:
        return ForecastSettings(**values)
    except InputError as error:
        raise InputError(in_words(error, LABELS)) from None


def address_of(dataset: str, settings: ForecastSettings, work: str | None) -> dict[str, Any]:
    return {"data": dataset, **settings.model_dump(mode="json", exclude_defaults=True), "planned": work}


def outlook_at(shown: Mapping[str, Any]) -> FailureOutlook:
    """`shown` is from `address_of`."""
    settings = settings_of({name: value for name, value in shown.items() if name in LABELS})
    return _outlook(datasets.load(shown["data"]), settings, shown.get("planned"))


def sidebar(records: Records, settings: ForecastSettings, work: str | None) -> Component:
    values, changed = settings.to_dict(), settings.model_dump(exclude_defaults=True)
    values["lifetime"] = "; ".join(settings.lifetime)
    period, year = records.profile.period_word, periods_in_a_year(records.clock.period_days)
    hints: dict[str, dict[str, Any]] = {
        "as_of": {"placeholder": f"{records.clock.end:%Y-%m-%d}"},
        "horizon": {
            "placeholder": str(year),
            "description": f"A period is a {period}." if period != "period" else None,
        },
        "lifetime": {"placeholder": "Fitted to the records"},
    }

    def box(name: str) -> Component:
        return control(
            FORM, name, ForecastSettings.model_fields[name], LABELS[name], values[name], **hints.get(name, {})
        )

    grouped = {name for names in _GROUPS.values() for name in names}
    parts = [
        *(box(name) for name in LABELS if name not in grouped),
        html.Div("Planned work", className="lever-name"),
        html.P(
            "A file with the columns location and date: working units to be replaced then.", className="note"
        ),
        dropzone("forecast-upload", "Choose a file or drop it here", compact=True),
        html.Div(_chosen(records, work) if work else None, id="forecast-planned-note"),
        html.Div(_clear_button(), id="forecast-planned-tools", hidden=not work),
        *(
            fold(title, *map(box, names), opened=not index or not changed.keys().isdisjoint(names))
            for index, (title, names) in enumerate(_GROUPS.items())
        ),
        dcc.Store(id="forecast-planned", data=work),
    ]
    return html.Div(html.Div(parts, className="stack"), className="card form")


def _clear_button() -> Component:
    return dmc.Button(
        "Remove the planned work", id="forecast-planned-clear", size="compact-xs", variant="default"
    )


def _chosen(records: Records, work: str) -> Children:
    try:
        file = planned.load(work)
        dates = read_planned(file, records)["date"]
    except SpatialDDCError as error:
        return problem(str(error))
    return html.P(
        f"{file.name}: {len(dates):,} planned, from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}."
    )


@callback(
    Output("forecast-planned", "data"),
    Output("forecast-planned-note", "children"),
    Output("forecast-planned-tools", "hidden"),
    Input("forecast-upload", "contents"),
    Input("forecast-planned-clear", "n_clicks"),
    State("forecast-upload", "filename"),
    State("forecast-dataset", "data"),
    State("forecast-planned", "data"),
    prevent_initial_call=True,
)
def choose_planned(
    contents: str | None, _clicks: int | None, name: str | None, dataset: str, before: str | None
) -> tuple[Any, ...]:
    if ctx.triggered_id == "forecast-planned-clear":
        return None, None, True
    if not contents:
        return no_update, no_update, no_update
    records = datasets.load(dataset)
    try:
        file = received("forecast-upload", contents, name)
        read_planned(file, records)
    except SpatialDDCError as error:
        return no_update, [problem(str(error)), _chosen(records, before) if before else None], no_update
    work = planned.keep(file)
    return work, _chosen(records, work), False
