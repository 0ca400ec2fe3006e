"""Errors of forecast replacements on Titan's other cuts and windows, and on synthetic facilities unlike it."""

import numpy as np

import spatialddc_core as ddc
from benchmarks.timing import Lines
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.synthetic import Design
from tests.support.facilities import UNLIKE_TITAN, panel_of


def backtests(titan: Records) -> Lines:
    def scores(results: list[dict]) -> str:
        keys = ("wape", "paper_wape", "naive_wape", "coverage")
        return ", ".join(f"{np.mean([result[key] for result in results]):.0%}" for key in keys)

    def on_fleet(fleet: dict) -> str:
        return f"whole fleet {scores([fleet])}, best baseline {min(fleet['baselines'].values()):.0%}"

    yield "Backtests", "operations, paper, repeat; band coverage"
    for first, cuts in (
        (8, (13, 14, 15, 16)),
        (8, (10, 11, 12)),
        (8, (17,)),
        (4, (13, 14, 15, 16)),
        (10, (13, 14, 15, 16)),
    ):
        found = ddc.backtest(ddc.build_panel(titan, first=first), cuts=cuts)
        yield (
            f"  Titan from period {first}, cuts {cuts[0]} to {cuts[-1]}",
            f"{scores([found])}; {on_fleet(found['fleet'])}",
        )
    everything = ddc.build_panel(titan, drop_movers=False, drop_mass_days=False)
    yield (
        "  Titan fitted with no sample rules, cuts 13 to 16",
        on_fleet(ddc.backtest(everything)["fleet"]),
    )
    for name, design in {**UNLIKE_TITAN, "one cohort wearing out": Design()}.items():
        yield (
            f"  Synthetic, {name} (mean of 8)",
            scores([ddc.backtest(panel_of(design, seed)) for seed in range(0, 16, 2)]),
        )
