"""Notices: how often a sound synthetic fleet raises one, and when Titan would have."""

import pandas as pd

import spatialddc_core as ddc
from benchmarks.timing import Lines
from spatialddc_core.records.records import Records
from tests.support.simulated_fleets import SOUND_WORLDS, records_of

_SEEDS = range(100, 150)


def false_alarms() -> Lines:
    for number, world in enumerate(SOUND_WORLDS, start=1):
        raised = sum(not ddc.facilities.notices(records_of(world.fleet(seed))).empty for seed in _SEEDS)
        yield f"False notices, synthetic fleet {number}", f"{raised} of {len(_SEEDS)} checks"


def replay(titan: Records) -> Lines:
    for day in pd.date_range("2014-05-01", titan.clock.end, freq="ME").date:
        found = ddc.facilities.notices(titan, day).itertuples()
        named = [f"{one.name}: {one.failures} against {one.expected:.1f}" for one in found]
        yield f"Titan's notices on {day}", "; ".join(named) or "none"
