"""Excel workbooks."""

import io
import itertools
import re
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any

from spatialddc_core import limits
from spatialddc_core.errors import InputError, LimitError
from spatialddc_core.records.file_format import Ambiguity
from spatialddc_core.records.quality import Log
from spatialddc_core.records.tables.table import HEADER_WITHIN, InputTable, check_size, from_rows

_PIECE_BYTES = 10_000_000
# openpyxl reads these cells as empty, which would turn a removed unit into one still in service.
_UNCALCULATED = re.compile(rb'<c r="[A-Z]+([0-9]{1,7})"(?: s="[0-9]+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(name: str, content: bytes, sheet: str | None) -> InputTable:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            uncalculated = _inspect(name, archive)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _choose_sheet(name, book, sheet)
            log = Log(name)
            what = "The row has a formula that was never calculated."
            action = "It counts as empty. Open the workbook in a spreadsheet and save it."
            log.add("formula", "warning", what, action, uncalculated.get(chosen._worksheet_path, []))
            rows = chosen.iter_rows(values_only=True)
            return from_rows((_texts(name, row) for row in rows), log, delimited=False)
    except InputError:
        raise
    # A damaged workbook fails in whichever of the zip, XML and cell parsers meets the damage.
    except Exception as error:
        raise InputError(f"{name} is a damaged workbook. Open it and save it again.") from error


def _inspect(name: str, archive: zipfile.ZipFile) -> dict[str, list[int]]:
    """Refuse what the parser would hold in memory whole. Returns each sheet's rows with a formula but no value."""
    members = archive.infolist()
    check_size(name, 0, 0, sum(member.file_size for member in members))
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name} is an archive but no xlsx workbook. Save the table as xlsx or CSV.")
    uncalculated: dict[str, list[int]] = {}
    for member in members:
        if not member.filename.startswith("xl/worksheets/"):
            shared = member.filename.lower().endswith("sharedstrings.xml")
            if member.filename.endswith((".xml", ".rels")) and "pivot" not in member.filename:
                most = limits.FILE_BYTES if shared else _PIECE_BYTES
                limits.check(member.file_size, most, f"bytes in one part of {name}", "Save the table as CSV.")
            continue
        with archive.open(member) as xml:
            while piece := xml.read(_PIECE_BYTES):
                if len(piece) == _PIECE_BYTES and b"row" not in piece:
                    raise LimitError(f"A row of {name} is past the limit of {limits.COLUMNS} columns.")
                uncalculated.setdefault(member.filename, []).extend(map(int, _UNCALCULATED.findall(piece)))
    return uncalculated


def _choose_sheet(name: str, book: Any, wanted: str | None) -> Any:
    for sheet in book.worksheets:
        # Some writers state a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        if wanted and sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    filled = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and _has_table(sheet)]
    if len(filled) > 1 or (filled and wanted and len(book.worksheets) > 1):
        lead = f"has no sheet {wanted!r}" if wanted else f"has {len(filled)} sheets with a table"
        raise Ambiguity(f"{name} {lead}.", "sheet", {sheet.title: sheet.title for sheet in filled[:50]})
    return (filled or book.worksheets)[0]


def _has_table(sheet: Any) -> bool:
    top = itertools.islice(sheet.iter_rows(values_only=True), HEADER_WITHIN)
    return sum(len(row) - row.count(None) > 1 for row in top) > 1


def _texts(name: str, row: tuple[object, ...]) -> list[str]:
    if len(row) > limits.COLUMNS and any(cell is not None for cell in row[limits.COLUMNS :]):
        check_size(name, 0, len(row), 0)
    cells = [_text(cell) for cell in row[: limits.COLUMNS]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        # Excel keeps a time as a fraction of a day, so it can fall just short of its second.
        rounded = cell if cell.year == datetime.max.year else cell + timedelta(milliseconds=500)
        return rounded.isoformat(" ", "seconds")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)
