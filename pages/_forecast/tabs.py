"""The detail behind the forecast, one tab at a time."""

from collections.abc import Callable

import dash_mantine_components as dmc
from dash import dcc, html

from pages._ui.components import Children, card, caution, figure_card, grid, table, table_download
from pages._ui.frame import link
from pages._ui.reports import part_card
from spatialddc_core.api.datasets import gaps_of
from spatialddc_core.api.forecasts import Forecast, ForecastResult
from spatialddc_core.documents.forecasts import lifetime_parts, record_parts
from spatialddc_core.figures.floor import floor_map
from spatialddc_core.reports import forecast_tables, forecast_text

_ROWS = 6
WAITING = "Replaying the forecast on the past, to see how far to trust it…"

# `result` has a `backtest` once the track record is ready.
Tab = Callable[[Forecast, ForecastResult, str], Children]


def _where(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    gaps = gaps_of(found.records)
    if gaps.fleet:
        past = dcc.Link("See where the failures were", href=link("/explore", dataset))
        return html.P(["There is no ranking of risk without the rest of the fleet. ", past], className="note")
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
    ranking = html.Div(
        caution(verdict) if doubtful else html.P(verdict, className="note"), id="forecast-ranking"
    )
    riskiest = card(
        units.title,
        table(units.cells.assign(Location=links), units.text_columns, "forecast-units-table"),
        actions=download,
    )
    if gaps.places:
        return [ranking, riskiest, html.P(gaps.places, className="note")]
    floor = floor_map(found.records, found.expected_by_location, title=title)
    mapped = found.records.layout.geography is not None
    return [
        ranking,
        figure_card(
            f"{title} on the {'map' if mapped else 'floor'}", "forecast-floor", floor, 420 if mapped else 240
        ),
        grid(
            card(
                places.title,
                table(places.cells, places.text_columns, "forecast-places-table"),
                actions=table_download(places.name, places.cells, result.dataset),
            ),
            riskiest,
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
        gaps = gaps_of(found.records)
        few = f"There are too few {result.counted} to fit a lifetime law to. {gaps.ages}"
        return html.P(gaps.fleet or few, className="note")
    return [part_card(part, result.dataset) for part in lifetime_parts(found.lifetimes, result)]


def _factors(found: Forecast, result: ForecastResult, dataset: str) -> Children:
    if found.factors:
        return part_card(forecast_tables.factors(found.factors, result), result.dataset)
    more = (
        "Columns such as material, size or workload can be kept as risk factors when a file is read on the "
        "Data page."
    )
    return html.P(f"These records have no risk factor to compare. {more}", className="note")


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
    "factors": ("Risk factors", _factors),
    "model": ("Model", _model),
}
