"""Rates by zone and age, how replacements follow neighbors' failures, and the size of neighborhoods."""

import numpy as np
import pandas as pd
from scipy import sparse

from spatialddc_core.explore.clustered import ClusteredGroups, GroupValues
from spatialddc_core.explore.ledger import Array, Index
from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.tally import PanelCells
from spatialddc_core.panel.moments import ratio

_DRAWS = 4_000


def period_rates(tally: PanelCells, by_age: bool = False) -> pd.DataFrame:
    """The share of location-periods with a replacement and with a failure, by zone and perhaps age bin."""
    cells = tally.cells
    ages = tally.panel.rules.max_age + 1 if by_age else 1
    size = len(tally.panel.records.zones) * ages
    group = cells["zone"].to_numpy() * ages + cells["age"].to_numpy() * by_age
    grouping = ClusteredGroups(group, cells["cluster"].to_numpy(), size)
    rows = cells["rows"].to_numpy()
    zone, age = np.divmod(np.arange(size), ages)
    columns = {"zone": zone, **({"age": age} if by_age else {}), "rows": grouping.sum(rows).astype(int)}
    for outcome in ("replaced", "failed"):
        columns |= _with_interval(outcome, *grouping.share(cells[outcome].to_numpy(), rows))
    return pd.DataFrame({name: values[columns["rows"] > 0] for name, values in columns.items()})


def spillovers(tally: PanelCells) -> pd.DataFrame:
    """M3 and M4 by zone, and their intensity: the geometric mean of both, relative to the first zone.

    Each is the replacement rate of working units with a failed neighbor, last period (M3) or in this
    one (M4), minus the rate of those without.
    """
    cells = {name: values.to_numpy() for name, values in tally.cells.items()}
    zones, group = np.unique(cells["zone"], return_inverse=True)
    grouping = ClusteredGroups(group, cells["cluster"], len(zones))
    columns = {"zone": zones, "rows": grouping.sum(cells["rows"]).astype(int)}
    gaps = []
    for name, condition in (("m3", "f_lag"), ("m4", "f_now")):
        exposed = cells[condition]
        replaced = cells[f"{condition}_replaced"]
        others = grouping.ratio(cells["working_replaced"] - replaced, cells["working"] - exposed)
        gaps.append(grouping.ratio(replaced, exposed) - others)
        columns |= _with_interval(name, gaps[-1].value, *gaps[-1].interval(grouping.clusters))
    return pd.DataFrame(columns | _with_interval("intensity", *_intensity(*gaps, clusters=grouping.clusters)))


def neighborhood_sizes(tally: PanelCells, selection: Selection) -> pd.DataFrame:
    """How many of the locations in view have each number of neighbors, by zone."""
    history = tally.panel.history
    periods = slice(tally.first, tally.last + 1)
    zone = selection.records.layout.zone[history.locations]
    present = history.present[:, periods] & selection.batches[history.batch[:, periods]]
    sizes = tally.panel.neighbors.sizes().astype(int)
    width = sizes.max() + 1
    pairs, locations = np.unique(
        (zone * width + sizes)[present.any(axis=1) & selection.zones[zone]], return_counts=True
    )
    return pd.DataFrame({"zone": pairs // width, "neighbors": pairs % width, "locations": locations})


def _intensity(*gaps: GroupValues, clusters: Index) -> tuple[Array, Array, Array]:
    """NaN where a gap, or the first zone's, is not positive.

    The interval comes from drawing the gaps from their joint normal (Krinsky and Robb), because a ratio
    with a noisy denominator is too skewed for the delta method. It may have no upper end.
    """
    size = np.sqrt(np.maximum([gap.value for gap in gaps], 0).prod(axis=0))
    value = ratio(np.where(size > 0, size, np.nan), size[:1])
    if not np.isfinite(value).any():
        return value, value, value
    influence = sparse.vstack([gap.influence for gap in gaps])
    center = np.nan_to_num(np.concatenate([gap.value for gap in gaps]))
    draws = np.random.default_rng(0).multivariate_normal(
        center, (influence @ influence.T).toarray(), _DRAWS, method="eigh"
    )
    sizes = np.sqrt(np.maximum(draws, 0).reshape(_DRAWS, len(gaps), -1).prod(axis=1))
    ratios = np.nan_to_num(ratio(sizes, sizes[:, :1]), nan=np.inf)
    ends = np.quantile(ratios, [0.025, 0.975], axis=0, method="nearest")
    low, high = np.where(np.isfinite(value) & (np.minimum(clusters, clusters[0]) > 1), ends, np.nan)
    return value, low, high


def _with_interval(name: str, value: np.ndarray, low: np.ndarray, high: np.ndarray) -> dict[str, np.ndarray]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}
