"""The detail behind the forecast, one tab at a time."""

from collections.abc import Callable

import dash_mantine_components as dmc
from dash import dcc, html

from pages._ui.components import Children, card, caution, figure_card, grid, table, table_download
from pages._ui.frame import link
from pages._ui.reports import part_card
from spatialddc_core.api.forecasts import Forecast, ForecastResult
from spatialddc_core.documents.forecasts import lifetime_parts, record_parts
from spatialddc_core.figures.floor import floor_map
from spatialddc_core.reports import forecast_tables, forecast_text

_ROWS = 6
WAITING = "Replaying the forecast on the past, to see how far to trust it…"

# `result` has a `backtest` once the track record is ready.
Tab = Callable[[Forecast, ForecastResult, str], Children]


def _where(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    record = result.backtest
    words = result.words
    places = forecast_tables.neighborhoods(found.neighborhoods(_ROWS), result)
    units = forecast_tables.units(found.units().head(_ROWS), result)
    links = [
        dcc.Link(name, href=link("/explore", dataset, location=name)) for name in units.cells["Location"]
    ]
    download = dmc.Button(
        f"Download all {words.units}", id="forecast-download", size="compact-xs", variant="default"
    )
    verdict = WAITING if record is None else forecast_text.ranking_sentence(record, result)
    doubtful = record is not None and record.top_tenth is not None and not record.ranking_beats_chance
    title = f"Expected {result.counted}"
    return [
        html.Div(caution(verdict) if doubtful else html.P(verdict, className="note"), id="forecast-ranking"),
        figure_card(
            f"{title} on the floor",
            "forecast-floor",
            floor_map(found.records, found.expected_by_location, title=title),
            240,
        ),
        grid(
            card(
                places.title,
                table(places.cells, places.text_columns, "forecast-places-table"),
                actions=table_download(places.name, places.cells, result.dataset),
            ),
            card(
                units.title,
                table(units.cells.assign(Location=links), units.text_columns, "forecast-units-table"),
                actions=download,
            ),
            narrowest=640,
        ),
    ]


def _spares(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    record = WAITING if result.backtest is None else forecast_text.spares_record(result.spares)
    return [
        html.P(f"{forecast_text.spares_sentence(result.spares)} {record}", id="forecast-spares-sentence"),
        part_card(forecast_tables.spares(result.spares, result), result.dataset),
    ]


def _periods(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    return part_card(forecast_tables.by_period(result), result.dataset)


def _record(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    record = result.backtest
    if record is None or not record.rows:
        return html.P(WAITING if record is None else record.problem, className="note")
    return [part_card(part, result.dataset) for part in record_parts(result, found.records.zones)]


def _lifetimes(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    if not found.lifetimes:
        return html.P(f"There are too few {result.counted} to fit a lifetime law to.", className="note")
    return [part_card(part, result.dataset) for part in lifetime_parts(found.lifetimes, result)]


def _model(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    tables = [
        part for part in (forecast_tables.effects(result), forecast_tables.weights(result)) if len(part.cells)
    ]
    notes = card("Cautions", html.Ul([html.Li(note) for note in result.notes])) if result.notes else None
    return [notes, grid(*(part_card(part, result.dataset) for part in tables))]


TABS: dict[str, tuple[str, Tab]] = {
    "where": ("Most at risk", _where),
    "spares": ("Spares", _spares),
    "periods": ("By period", _periods),
    "record": ("Track record", _record),
    "lifetimes": ("Lifetimes", _lifetimes),
    "model": ("Model", _model),
}
