"""Other reasonable ways to estimate the same thing."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from spatialddc_core.model.descriptions import DESCRIPTIONS
from spatialddc_core.model.facility_model import ModelSettings
from spatialddc_core.panel.neighbors import neighborhood_choices
from spatialddc_core.panel.panel import Panel
from spatialddc_core.panel.sample import planned_removal_days
from spatialddc_core.settings import Given

_DISCOUNT_FACTORS = (0.0, 0.5, 0.8, 0.9, 0.95, 0.99)
_LARGEST_DAYS = 3
NEIGHBORHOOD = "Neighborhood"
DISCOUNT = "Discount factor"
ZONES = "By zone"


@dataclass(frozen=True)
class Variation:
    """Changes to the sample rules and to the model's settings."""

    group: str
    label: str
    rules: Given = field(default_factory=dict)
    settings: Given = field(default_factory=dict)


def variations(panel: Panel, settings: ModelSettings) -> Iterator[Variation]:
    if len(panel.records.zones) > 1:
        yield Variation(ZONES, "Each zone its own", settings={"zone_gammas": True})
    yield from _neighborhoods(panel)
    yield from _windows(panel)
    yield from _removal_days(panel)
    for beta in _DISCOUNT_FACTORS:
        yield Variation(DISCOUNT, f"Discount factor {beta:g}", settings={"beta": beta})
    if (settings.p_nbr or DESCRIPTIONS[settings.model].p_nbr) == "observed":
        yield Variation(
            "Expectations", "p_nbr is the replacement rate", settings={"p_nbr": "replacement_rate"}
        )
    else:
        yield Variation("Expectations", "p_nbr as observed", settings={"p_nbr": "observed"})
    if settings.decommission:
        yield Variation("Expectations", "No end date", settings={"decommission": None})
    else:
        end = panel.records.clock.end.date()
        yield Variation("Expectations", f"Plans end on {end}", settings={"decommission": end})
    if settings.model != "operations" and len(panel.records.batches) > 1:
        yield Variation("Expectations", "Batches told apart", settings={"model": "operations"})


def _neighborhoods(panel: Panel) -> Iterator[Variation]:
    layout = panel.records.layout
    # Half the usual size, so that the nearest are a different set from the usual neighbors.
    nearest = int(np.clip(np.median(panel.neighbors.sizes()) // 2, 2, 16))
    choices = {name: f"Same {name}" for name in neighborhood_choices(layout)}
    choices |= {f"nearest:{nearest}": f"{nearest} nearest", "radius:0.5": f"Within half a {layout.levels[0]}"}
    for neighborhood, label in choices.items():
        if neighborhood != panel.neighborhood:
            yield Variation(NEIGHBORHOOD, label, rules={"neighborhood": neighborhood})


def _windows(panel: Panel) -> Iterator[Variation]:
    """Three overlapping windows, each half as long as the whole."""
    span = (panel.last - panel.first + 1) // 2
    clock = panel.records.clock
    latest = panel.last - span + 1
    for name, first in (("Early", panel.first), ("Middle", (panel.first + latest) // 2), ("Late", latest)):
        if span >= 2:
            label = f"{name}: {clock.date(first):%b %Y} to {clock.date(first + span):%b %Y}"
            yield Variation("Window", label, rules={"first": first, "last": first + span - 1})


def _removal_days(panel: Panel) -> Iterator[Variation]:
    """Treat each of the days with most planned removals as a mass day."""
    stays = panel.records.stays[panel.sample.stays]
    period = panel.records.clock.period(stays["removed"])
    days = planned_removal_days(stays[(period >= panel.first) & (period <= panel.last)])
    for day, count in days.value_counts().sort_index().nlargest(_LARGEST_DAYS).items():
        rules = {"extra_mass_days": (*panel.rules.extra_mass_days, day.date())}
        yield Variation("Largest removal days", f"Without {day:%Y-%m-%d} ({count:,} removed)", rules=rules)
