import io

import openpyxl
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

from spatialddc_core.records.tables.workbook import read_workbook


def test_each_sheet_gets_its_own_merged_cells_without_openpyxls_private_path(monkeypatch):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("R&D")):
        for row in (("location", "serial"), ("A", "1"), (None, "2")):
            sheet.append(row)
    book["R&D"].merge_cells("A2:A3")
    book.move_sheet("R&D", -1)
    book.save(content := io.BytesIO())

    # As if a later release had renamed it.
    def renamed(sheet, path):
        sheet.part = path

    monkeypatch.setattr(ReadOnlyWorksheet, "_worksheet_path", property(fset=renamed), raising=False)
    monkeypatch.setattr(
        ReadOnlyWorksheet, "_get_source", lambda sheet: sheet.parent._archive.open(sheet.part)
    )
    places = [
        read_workbook("x.xlsx", content.getvalue(), title).cells["location"].tolist()
        for title in ("R&D", "Sheet")
    ]
    assert places == [["A", "A"], ["A", ""]]
