"""Synthetic fleets in continuous time, from plain NumPy, that owe nothing to the product's simulator."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialddc_core.records.assemble import assemble
from spatialddc_core.records.profile import Columns, Floor, Level, Profile
from tests.support.real_fleets import RealFleet

START = pd.Timestamp("2015-01-01")
FIELDS = ("column", "row", "shelf", "slot")


@dataclass(frozen=True)
class World:
    """Weibull lives in years. The rate is multiplied by `zones` (one for each shelf), by lognormal effects of
    cabinet and of calendar period with these spreads, and by the `planted` effects of fields and `shocks` of periods.
    """

    shape: float = 1.5
    scale: float = 8.0
    sizes: tuple[int, int, int] = (8, 4, 16)
    zones: tuple[float, ...] = (1.0, 2.0)
    years: float = 6.0
    rollout_years: float = 0.0
    period_days: float = 91.25
    cabinet_spread: float = 0.0
    shock_spread: float = 0.0
    planted: tuple[tuple[str, int, float], ...] = ()
    shocks: tuple[tuple[int, float], ...] = ()
    repaired: bool = False
    removals_a_year: float = 0.0
    age_limit: float = np.inf

    def fleet(self, seed):
        """Installs before the start are in the file, and what became of the units before then is not."""
        rng, period = np.random.default_rng(seed), self.period_days / 365
        columns, rows, slots = self.sizes
        grid = itertools.product(range(columns), range(rows), range(len(self.zones)), range(slots))
        places = pd.DataFrame(grid, columns=FIELDS)
        risk = np.take(self.zones, places["shelf"])
        risk = (
            risk
            * rng.lognormal(0, self.cabinet_spread, columns * rows)[places["column"] * rows + places["row"]]
        )
        for field, value, factor in self.planted:
            risk = risk * np.where(places[field] == value, factor, 1)
        levels = rng.lognormal(0, self.shock_spread, round(self.years / period))
        for number, factor in self.shocks:
            levels[number] *= factor

        born, unit, parts = -self.rollout_years * rng.random(len(places)), np.arange(len(places)), []
        for number, level in enumerate(levels):
            at, now = np.arange(len(places)), np.full(len(places), number * period)
            while len(at):
                worn = ((now - born[at]) / self.scale) ** self.shape + rng.exponential(1 / (risk[at] * level))
                fails = born[at] + self.scale * worn ** (1 / self.shape)
                swapped = now + rng.exponential(1 / max(self.removals_a_year, 1e-12), len(at))
                swapped = np.minimum(swapped, np.maximum(born[at] + self.age_limit, now))
                now = np.minimum(fails, swapped)
                due = now < (number + 1) * period
                at, now, failed = at[due], now[due], (fails < swapped)[due]
                kept = failed & self.repaired
                parts.append((at, unit[at], np.where(kept, np.nan, born[at]), now, failed))
                born[at[~kept]], unit[at[~kept]] = now[~kept], unit.max() + 1 + np.arange((~kept).sum())
        everywhere = np.arange(len(places))
        parts.append((everywhere, unit, born, everywhere * np.nan, everywhere < 0))
        return self._written(places, *map(np.concatenate, zip(*parts, strict=True)), len(levels))

    def _written(self, places, at, unit, installed, removed, failed, periods):
        def moment(years):
            return (START + pd.to_timedelta(np.round(years * 365 * 86_400), "s")).as_unit("s")

        names = places["column"].astype(str).str.cat([places[field].astype(str) for field in FIELDS[1:]], "/")
        rows = places.iloc[at].reset_index(drop=True)
        rows = rows.assign(
            unit=[f"SYN{number}" for number in unit],
            location=names.to_numpy()[at],
            zone="Shelf " + rows["shelf"].astype(str),
            installed=moment(installed),
            removed=moment(removed),
            failure=np.where(failed, "Fault", ""),
        )
        profile = Profile(
            name="Synthetic fleet",
            synthetic=True,
            columns=Columns(**{role: role for role in ("unit", "installed", "removed", "failure")}),
            levels=(
                Level(name="cabinet", fields=("column", "row")),
                Level(name="shelf", fields=("shelf",)),
                Level(name="slot", fields=("slot",)),
            ),
            floor=Floor(x="column", y="row"),
            zone_field="shelf",
            period_days=self.period_days,
            start=START.to_pydatetime(),
            end=(START + pd.Timedelta(days=periods * self.period_days)).to_pydatetime(),
        )
        return RealFleet(rows, profile, range(periods // 3, periods - 3), 4)


# Nothing in these changes course, so any notice about them is a false alarm.
SOUND_WORLDS = (
    World(sizes=(5, 3, 16), scale=5, years=4),
    World(sizes=(5, 3, 16), scale=5, years=4, cabinet_spread=0.5, shock_spread=0.25),
    World(sizes=(4, 2, 12), shape=0.8, scale=12, years=4, repaired=True),
    World(sizes=(5, 3, 16), shape=3, scale=5, years=4, rollout_years=4, removals_a_year=0.2),
)


def records_of(fleet):
    """As reading its file would give them, only quicker."""
    places = fleet.rows.drop_duplicates("location").set_index("location")[list(FIELDS)].astype(str)
    rows = fleet.rows[["unit", "location", "installed", "removed", "failure"]]
    return assemble(rows, places, fleet.profile, "synthetic")
