"""The core's tables, charts and reports as cards."""

from dash import html
from dash.development.base_component import Component

from pages._ui.components import Children, card, caution, figure_card, grid, table, table_download
from spatialddc_core.documents.parts import Chart, Part, Report


def part_card(part: Part, dataset: str) -> Component:
    if isinstance(part, Chart):
        return figure_card(part.title, part.name, part.figure, part.height, part.note)
    cells = table(part.cells, part.text_columns, f"{part.name}-table")
    return card(part.title, cells, note=part.note, actions=table_download(part.name, part.cells, dataset))


def report_cards(report: Report) -> list[Children]:
    sentences = html.Ul([html.Li(sentence) for sentence in report.reading], id="reading")
    return [
        card("In plain words", sentences) if report.reading else None,
        caution(*report.notes),
        *(grid(*(part_card(part, report.dataset) for part in row), narrowest=520) for row in report.rows),
    ]
