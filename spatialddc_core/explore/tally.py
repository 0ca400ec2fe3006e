"""The location-by-period panel, summed into cells small enough to filter at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from spatialddc_core.explore.ledger import Index, Mask
from spatialddc_core.explore.selection import Selection, sample_panel
from spatialddc_core.panel.panel import Panel, age_bin, build_panel
from spatialddc_core.records.records import Records


@dataclass(frozen=True, eq=False)
class PanelCells:
    """The panel's cells in view, over the periods `first` to `last`.

    `cells` has cluster, zone, batch, age and period, then counts of location-periods: rows, failed,
    replaced, and for each of working, f_lag and f_now, those that meet the condition and the
    replacements among them (as `<condition>_replaced`).
    """

    panel: Panel
    cells: pd.DataFrame
    first: int
    last: int


def tally_of(selection: Selection) -> PanelCells:
    """A period is in view if the dates overlap it."""
    panel = _panel(selection.records, selection.filters.sample)
    cells = counted_cells(panel, selection.filters.kind)
    days = selection.records.clock.period_days
    periods = np.arange(panel.first, panel.last + 1)
    second = 1 / 86_400
    periods = periods[(periods * days < selection.until) & ((periods + 1) * days - second > selection.since)]
    first, last = (int(periods[0]), int(periods[-1])) if len(periods) else (0, -1)
    kept = selection.zones[cells["zone"]] & selection.batches[cells["batch"]]
    return PanelCells(panel, cells[kept & cells["period"].between(first, last).to_numpy()], first, last)


@lru_cache(maxsize=4)
def _panel(records: Records, sample: bool) -> Panel:
    if sample:
        return sample_panel(records)
    return build_panel(
        records, first=0, last=None, drop_movers=False, drop_mass_days=False, extra_mass_days=()
    )


@lru_cache(maxsize=4)
def _cells(panel: Panel) -> tuple[Mask, Index, pd.DataFrame]:
    """The panel's rows on the history's grid, each row's cell, and what the cells stand for."""
    history = panel.history
    layout = panel.records.layout
    periods = np.arange(history.present.shape[1])
    rows = history.present & (panel.first <= periods) & (periods <= panel.last)
    place, period = np.nonzero(rows)
    keys: dict[str, np.ndarray] = {
        "cluster": layout.groups(panel.cluster_level)[history.locations][place],
        "zone": layout.zone[history.locations][place],
        "batch": history.batch[rows],
        "age": age_bin(history.years[rows], panel.rules),
        "period": period,
    }
    shape = [int(values.max()) + 1 for values in keys.values()]
    cell, codes = pd.factorize(np.ravel_multi_index(list(keys.values()), shape))
    return rows, cell, pd.DataFrame(dict(zip(keys, np.unravel_index(codes, shape), strict=True)))


@lru_cache(maxsize=4)
def counted_cells(panel: Panel, kinds: tuple[str, ...]) -> pd.DataFrame:
    """Failure types narrow the failures, the neighbors' failures and `replaced`, but not who is working."""
    history = panel.history
    records = panel.records
    rows, cell, table = _cells(panel)
    failed = history.fail
    replaced = history.replace
    if kinds:
        events = records.events[panel.sample.events]
        stays = records.stays[panel.sample.stays]
        stays = stays[stays["failure"].isin(kinds) & ~stays["in_service"]]
        failed = failed & _on_grid(panel, events[events["kind"].isin(kinds)], "time")
        replaced = _on_grid(panel, stays, "removed")
    nearby = panel.neighbors.total(failed) > 0
    working = ~history.fail
    before = np.pad(nearby, ((0, 0), (1, 0)))[:, :-1]
    grids = {"rows": rows, "failed": failed, "replaced": replaced}
    for name, holds in {"working": working, "f_lag": working & before, "f_now": working & nearby}.items():
        grids |= {name: holds, f"{name}_replaced": holds & history.replace}
    counts = {name: np.bincount(cell[grid[rows]], minlength=len(table)) for name, grid in grids.items()}
    return table.assign(**{name: count.astype(np.int32) for name, count in counts.items()})


def _on_grid(panel: Panel, table: pd.DataFrame, time: str) -> Mask:
    grid = np.zeros_like(panel.history.present)
    place = pd.Index(panel.history.locations).get_indexer(table["location"])
    period = panel.records.clock.period(table[time])
    inside = (place >= 0) & (period >= 0) & (period < grid.shape[1])
    grid[place[inside], period[inside]] = True
    return grid
