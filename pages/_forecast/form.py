"""The forecast's settings as a form, and as an address."""

from functools import lru_cache
from typing import Any

import dash_mantine_components as dmc
from dash import Input, Output, State, callback, ctx, dcc, html, no_update
from dash.development.base_component import Component

from pages._data.dropzone import dropzone, received
from pages._ui.components import Children, problem
from pages._ui.fields import control, fold, in_words
from spatialddc_core.api import datasets, forecasts
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.forecasts import Forecast, ForecastSettings
from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.settings import Given, groups_of, labels_of

FORM = "forecast"
_FIELDS = ForecastSettings.model_fields
LABELS = labels_of(_FIELDS)


@lru_cache(maxsize=4)
def _forecast(records: Records, settings: ForecastSettings, work: str | None) -> Forecast:
    return forecasts.forecast(
        records, planned=forecasts.load_planned(work) if work else None, **dict(settings)
    )


def settings_of(values: Given) -> ForecastSettings:
    try:
        return ForecastSettings.parse(values)
    except InputError as error:
        raise InputError(in_words(error, LABELS)) from None


def address_of(dataset: str, settings: ForecastSettings, work: str | None) -> Given:
    return {"data": dataset, **settings.model_dump(mode="json", exclude_defaults=True), "planned": work}


def forecast_at(shown: Given) -> Forecast:
    """`shown` is from `address_of`."""
    settings = settings_of({name: value for name, value in shown.items() if name in LABELS})
    return _forecast(datasets.load_dataset(str(shown["data"])), settings, shown.get("planned"))


def sidebar(records: Records, settings: ForecastSettings, work: str | None) -> Component:
    values = settings.to_dict()
    changed = settings.model_dump(exclude_defaults=True)
    values["lifetime"] = "; ".join(settings.lifetime)
    period = records.profile.period_word
    year = forecasts.periods_in_a_year(records.clock.period_days)
    hints: dict[str, dict[str, Any]] = {
        "as_of": {"placeholder": f"{records.clock.end:%Y-%m-%d}"},
        "horizon": {
            "placeholder": str(year),
            "description": f"A period is a {period}." if period != "period" else None,
        },
        "lifetime": {"placeholder": "Fitted to the records"},
    }

    def box(name: str) -> Component:
        return control(FORM, name, _FIELDS[name], values[name], **hints.get(name, {}))

    groups = groups_of(_FIELDS)
    parts = [
        *map(box, groups.pop("")),
        html.Div("Planned work", className="lever-name"),
        html.P(
            "A file with the columns location and date: working units to be replaced then.", className="note"
        ),
        dropzone("forecast-upload", "Choose a file or drop it here", compact=True),
        html.Div(_chosen(records, work) if work else None, id="forecast-planned-note"),
        html.Div(_clear_button(), id="forecast-planned-tools", hidden=not work),
        *(
            fold(title, *map(box, names), opened=not index or not changed.keys().isdisjoint(names))
            for index, (title, names) in enumerate(groups.items())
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
        return html.P(forecasts.planned_sentence(work, records))
    except SpatialDDCError as error:
        return problem(str(error))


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
    records = datasets.load_dataset(dataset)
    try:
        work = forecasts.keep_planned(received("forecast-upload", contents, name), records)
    except SpatialDDCError as error:
        return no_update, [problem(str(error)), _chosen(records, before) if before else None], no_update
    return work, _chosen(records, work), False
