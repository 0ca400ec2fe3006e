"""What figures with a date axis share."""

from spatialddc_core.explore.selection import Selection
from spatialddc_core.figures.theme import Spec

FAILURE_COLORS = ("#b5367a", "#f0733c", "#8c6d31", "#d9b300", "#6b4c9a")


def failure_color(kind: int) -> str:
    return FAILURE_COLORS[min(kind, len(FAILURE_COLORS) - 1)]


def date_axis(selection: Selection) -> Spec:
    """The whole of the records, with a little room at each end."""
    clock = selection.records.clock
    margin = (clock.end - clock.start) / 60
    span = [str(clock.start - margin), str(clock.end + margin)]
    return {"type": "date", "range": span, "showgrid": False, "fixedrange": True, "ticks": "outside"}


def veils(selection: Selection) -> list[Spec]:
    """Gray over the dates that are filtered out."""
    clock = selection.records.clock
    length = float(clock.days(clock.end.to_datetime64()))
    since, until = (min(max(day, 0), length) for day in (selection.since, selection.until))
    look = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "rgba(134,142,150,0.25)"}
    return [
        {**look, "x0": str(selection.time(start)), "x1": str(selection.time(end)), "line": {"width": 0}}
        for start, end in ((0, since), (until, length))
        if start < end
    ]
