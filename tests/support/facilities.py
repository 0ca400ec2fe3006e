"""Small synthetic facilities, and ways to spoil them."""

from dataclasses import replace
from functools import cache

from spatialddc_core.panel.panel import build_panel
from spatialddc_core.simulation.synthetic import Design, make_facility

TRUTH = dict(Design().theta)
# One batch and the paper's own belief rule, so that the paper model is the true one.
PAPER_WORLD = Design(batch_hazard=(1.0,), p_nbr="replacement_rate", rollout_periods=12)


def panel_of(design, seed, **rules):
    """Mass days are kept: a synthetic facility has none, and a small one would trip the rule by chance."""
    return build_panel(make_facility(design, seed).records(), drop_mass_days=False, **rules)


@cache
def small_panel():
    return panel_of(replace(PAPER_WORLD, columns=8, rows=2, slots=4), seed=1)


def with_history(panel, **grids):
    return replace(panel, history=replace(panel.history, **grids))
