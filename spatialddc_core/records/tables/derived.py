"""Columns that a file gives only in pieces, or packed in one cell."""

from dataclasses import replace

from spatialddc_core.records.tables.table import InputTable

_NUMBER = r"(-?[0-9]+(?:\.[0-9]+)?)"
# The first vertex of a shape in well-known text, and the pair that open-data portals write.
_POINTS = {
    rf"^(?:MULTI)?(?:POINT|LINESTRING|POLYGON) ?Z? ?\(+{_NUMBER} {_NUMBER}": ("longitude", "latitude"),
    r"^\((-?[0-9]+\.[0-9]+), ?(-?[0-9]+\.[0-9]+)\)$": ("latitude", "longitude"),
}
_SAMPLE_ROWS = 50


def with_derived_columns(table: InputTable) -> InputTable:
    cells = table.cells
    top = cells.head(_SAMPLE_ROWS)
    added = {}
    year, month, day = map(table.find, ("year", "month", "day"))
    if (
        year
        and month
        and top[year].str.fullmatch("[0-9]{4}").all()
        and top[month].str.fullmatch(r"\w{1,9}").all()
    ):
        parts = [year, month, *([day] if day and top[day].str.fullmatch("[0-9]{1,2}").all() else [])]
        date = cells[year].str.cat([cells[part] for part in parts[1:]], sep="-") + "-01" * (len(parts) < 3)
        added[f"Date from {' and '.join(parts[:2])}"] = date.mask(cells[year] == "", "")
    for header in table.headers:
        for shape, axes in _POINTS.items():
            if top[header].str.match(shape).mean() > 0.5:
                found = cells[header].str.extract(shape).fillna("")
                added |= {f"{header[:180]} {axis}": found[index] for index, axis in enumerate(axes)}
    added = {header: values for header, values in added.items() if header not in cells}
    return replace(table, cells=cells.assign(**added)) if added else table
