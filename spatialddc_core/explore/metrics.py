"""The quantities that can color the floor."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from operator import attrgetter

import numpy as np

from spatialddc_core.explore.grids import FloorPlan
from spatialddc_core.explore.ledger import Array
from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.totals import Totals
from spatialddc_core.records.records import Records

_SCALE_QUANTILE = 0.99


@dataclass(frozen=True)
class Metric:
    """`harmful` marks quantities where more is worse. `top` fixes the end of the color scale.

    `whole` marks counts, whose scale has whole-number ticks.
    """

    label: str
    measure: Callable[[Totals], Array]
    harmful: bool = True
    top: float | None = None
    whole: bool = False

    def values(self, totals: Totals) -> Array:
        return np.where(totals.in_view, self.measure(totals), np.nan)


@lru_cache(maxsize=4)
def metrics_of(records: Records) -> dict[str, Metric]:
    counts = Metric("Failures", attrgetter("failures"), whole=True)
    if not records.profile.knows_fleet:
        return {"failures": counts}
    per = f"per 100 {records.profile.words.unit}-years"
    shares = {
        f"share:{name}": Metric(f"Share of {name} (%)", partial(Totals.batch_share, batch=batch), False, 100)
        for batch, name in enumerate(records.batches)
    }
    return {
        "excess": Metric("Observed ÷ expected failures", attrgetter("hot_spots.ratio")),
        "failures": counts,
        "failure_rate": Metric(f"Failures {per}", attrgetter("failure_rate")),
        "replacements": Metric("Removals", attrgetter("replacements"), whole=True),
        "replacement_rate": Metric(f"Removals {per}", attrgetter("replacement_rate")),
        "age": Metric("Mean age (years)", attrgetter("mean_age"), harmful=False),
        **(shares if len(shares) > 1 else {}),
    }


def scale_top(values: Array) -> float:
    """Nearly the largest value, so that one extreme tile does not wash out the rest."""
    positive = values[values > 0]
    return float(np.quantile(positive, _SCALE_QUANTILE, method="higher")) if len(positive) else 1.0


@lru_cache(maxsize=8)
def playback_top(selection: Selection, floor: FloorPlan, metric: Metric) -> float:
    """One end of the color scale for all frames, so that a color means the same in each."""
    frames = [metric.values(Totals.for_floor(floor, selection.during(*frame))) for frame in selection.frames]
    return scale_top(np.concatenate(frames))
