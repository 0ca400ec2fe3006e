"""The forecast's settings as a form, and as an address."""

from functools import lru_cache
from typing import Any

from dash import html
from dash.development.base_component import Component

from pages._ui.fields import control, fold, in_words
from pages._ui.planned_work import PlannedWork
from spatialddc_core.api import datasets, forecasts
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.forecasts import Forecast, ForecastSettings
from spatialddc_core.errors import InputError
from spatialddc_core.settings import Given, groups_of, labels_of

FORM = "forecast"
_FIELDS = ForecastSettings.model_fields
LABELS = labels_of(_FIELDS)
_PLANNED = PlannedWork(FORM)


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
        *_PLANNED.parts(records, work),
        *(
            fold(title, *map(box, names), opened=not index or not changed.keys().isdisjoint(names))
            for index, (title, names) in enumerate(groups.items())
        ),
    ]
    return html.Div(html.Div(parts, className="stack"), className="card form")
