"""Numbers as people read them. A missing one is a dash."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from spatialddc_core.results import Number


@dataclass(frozen=True, eq=False)
class DisplayTable:
    """Cells are formatted text. The columns in `text_columns` hold words, and the rest numbers."""

    name: str
    title: str
    cells: pd.DataFrame
    note: str = ""
    text_columns: tuple[int, ...] = (0,)

    def __str__(self) -> str:
        lines = [list(self.cells.columns), *self.cells.to_numpy().tolist()]
        widths = [max(len(str(cell)) for cell in column) for column in zip(*lines, strict=True)]
        sides = ["<" if index in self.text_columns else ">" for index in range(len(widths))]
        rows = ["  ".join(map("{:{}{}}".format, map(str, line), sides, widths)).rstrip() for line in lines]
        return "\n".join([self.title, *rows, self.note]).strip()


def number(value: Number, pattern: str = ".3f") -> str:
    return "–" if value is None or value != value else f"{value:z{pattern}}"


def span(ends: Sequence[Number], pattern: str = ".3f") -> str:
    return "–" if None in ends else " to ".join(number(end, pattern) for end in ends)


def p_value(value: Number) -> str:
    return "< 0.001" if value is not None and value < 0.001 else number(value)


def money(value: float, currency: str | None) -> str:
    """A code is set apart from the number, and a sign is not."""
    return f"{currency}{' ' * currency[-1].isalpha()}{amount(value)}" if currency else amount(value)


def amount(value: float, whole: bool = False) -> str:
    """Three significant digits: a forecast supports no more."""
    rounded = float(f"{value:.3g}")
    if abs(rounded) >= 1e6:
        size, word = (1e9, "billion") if abs(rounded) >= 1e9 else (1e6, "million")
        return f"{rounded / size:,.3g} {word}" if abs(rounded) < 1e12 else f"{rounded / size:,.0f} {word}"
    return f"{rounded:z,.0f}" if abs(rounded) >= 10 or rounded == 0 or whole else f"{rounded:z.1f}"
