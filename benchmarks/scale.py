"""A synthetic facility of Titan's size against one ten times as large."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import spatialddc_core as ddc
from benchmarks import dashboard
from benchmarks.timing import Lines, medians
from spatialddc_core.simulation.synthetic import Design, make_facility


def small_and_large(folder: Path) -> list[Path]:
    files = [folder / "small.csv", folder / "large.csv"]
    for file, rows in zip(files, (8, 80), strict=True):
        make_facility(
            Design(columns=25, rows=rows, empty_share=0.026, periods=13, rollout_periods=8), 1
        ).write(file)
    return files


def ten_times(folder: Path) -> Lines:
    files = small_and_large(folder)
    records = [ddc.read_records(file) for file in files]
    panels = [ddc.build_panel(one) for one in records]
    works = {
        "read": lambda size: ddc.read_records(files[size]),
        "panel": lambda size: ddc.build_panel(records[size]).rows,
        "hybrid estimate": lambda size: ddc.estimate(panels[size]),
        "fit and plan": lambda size: ddc.plan(
            replace(panels[size], records=copy(records[size])), coordination=2
        ).to_dict(),
    }
    yield (
        "Ten times the size (synthetic)",
        f"{len(records[1].layout):,} locations against {len(records[0].layout):,}",
    )
    for name, work in works.items():
        # The small panel takes some 30 ms, too short for the median of a few to be steady.
        repeats = 15 if name == "panel" else 3
        small, large = medians(lambda work=work: work(0), lambda work=work: work(1), repeats=repeats)
        yield f"  {name}", f"{large / small:.1f} times as long ({large:.1f} s)"
    yield from dashboard.with_server(folder / "large-home", files[1], dashboard.at_scale)
