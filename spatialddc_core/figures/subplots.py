"""Small multiples: several titled plots in one figure."""

import math
from collections.abc import Sequence

from spatialddc_core.figures.theme import Spec, plain

_ROW_HEIGHT = 210


class Subplots:
    """Add `on(i)` to each trace, and pass `layout` to the figure. Plots in one row share a y title."""

    def __init__(self, titles: Sequence[str], x: Spec, y: Spec, share_y: bool = False) -> None:
        columns, rows = self.shape(len(titles))
        self.layout: Spec = {
            "annotations": [],
            "legend": {"y": 1, "yanchor": "top", "yref": "container", "tracegroupgap": 0},
            "margin": {"t": 62},
        }
        gap_x = 0.03 if share_y else 0.09
        gap_y = 0.3 / rows
        width, height = (1 - gap_x * (columns - 1)) / columns, (1 - gap_y * (rows - 1)) / rows
        for index, title in enumerate(titles):
            (row, column) = divmod(index, columns)
            suffix = self._suffix(index)
            left = column * (width + gap_x)
            top = 1 - row * (height + gap_y)
            own_x = {"anchor": f"y{suffix}", "domain": [left, min(left + width, 1)]}
            own_y: Spec = {"anchor": f"x{suffix}", "domain": [max(top - height, 0), top]}
            if column:
                own_y |= {"title": None, "showticklabels": not share_y}
            if share_y and index:
                own_y["matches"] = "y"
            if index < len(titles) - columns:
                own_x["title"] = {"text": ""}  # type: ignore[assignment]
            self.layout |= {f"xaxis{suffix}": x | own_x, f"yaxis{suffix}": y | own_y}
            place = {
                "xref": "paper",
                "yref": "paper",
                "x": left,
                "y": top,
                "xanchor": "left",
                "yanchor": "bottom",
            }
            self.layout["annotations"].append({"text": f"<b>{plain(title)}</b>", "showarrow": False, **place})

    def on(self, index: int) -> Spec:
        return {"xaxis": f"x{self._suffix(index)}", "yaxis": f"y{self._suffix(index)}"}

    @staticmethod
    def shape(count: int) -> tuple[int, int]:
        columns = 2 if count == 4 else min(count, 3)
        return columns, math.ceil(count / columns)

    @classmethod
    def height(cls, count: int) -> int:
        return 90 + _ROW_HEIGHT * cls.shape(count)[1]

    @staticmethod
    def _suffix(index: int) -> str:
        return str(index + 1) if index else ""


def error_bars(middle: Sequence, low: Sequence, high: Sequence) -> Spec:
    """For a trace's `error_x` or `error_y`. A missing end draws no bar."""

    def gaps(tops: Sequence, bottoms: Sequence) -> list[float | None]:
        return [None if None in pair else pair[0] - pair[1] for pair in zip(tops, bottoms, strict=True)]

    return {"array": gaps(high, middle), "arrayminus": gaps(middle, low), "width": 0, "thickness": 1.6}
