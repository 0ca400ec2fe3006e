"""Tables and file names that are safe to hand to a spreadsheet or a browser."""

import io
import re
from collections.abc import Mapping

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(table: pd.DataFrame, dataset: str | None = None) -> str:
    """CSV in which no text can run as a formula. `dataset` labels every row with its source."""
    safe = table if dataset is None else table.assign(dataset=dataset)
    text = [name for name, kind in safe.dtypes.items() if kind.kind == "O"]
    safe = safe.copy()
    for name in text:
        safe[name] = [_defused(value) for value in safe[name].tolist()]
    return safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n", float_format="%.10g")


def to_xlsx(sheets: Mapping[str, pd.DataFrame], dataset: str) -> bytes:
    """A workbook in which no text can run as a formula, with each row labelled by its source."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        labelled = table.assign(dataset=dataset)
        for number, (name, cells) in enumerate(labelled.head(200).items(), start=1):
            longest = max(map(len, [name, *map(str, cells)]))
            sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, 50)
        for row in [labelled.columns, *labelled.itertuples(index=False)]:
            sheet.append(
                [
                    _defused(ILLEGAL_CHARACTERS_RE.sub("", cell)) if isinstance(cell, str) else cell
                    for cell in row
                ]
            )
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def file_name(text: str, extension: str) -> str:
    return f"{re.sub(r'[^a-z0-9]+', '-', text.lower()).strip('-')[:80] or 'spatialddc'}.{extension}"


def _defused(value: object) -> object:
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return value
