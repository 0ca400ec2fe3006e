"""The bundled data hall: synthetic drives that wear out, with two hot spots and a batch that has gone bad.

`python -m spatialddc_core.simulation.showcase data` writes it.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from spatialddc_core.records.profile import Columns, Floor, Level, Profile, Words
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.simulation.synthetic import SyntheticFacility

_START = pd.Timestamp("2019-12-01")
_MONTH_DAYS = 365 / 12
_MONTHS = 84
_GROWTH_MONTHS = 60
_SIZES = {"column": 14, "row": 6, "shelf": 3, "bay": 16}
_SHELVES = {"1": "Bottom shelf", "2": "Middle shelf", "3": "Top shelf"}
_SHELF_RISK = np.array([0.65, 1.0, 1.6])
# The column and row of each hot spot's middle, and the risk there.
HOT_SPOTS = ((11, 5, 9.0), (3, 2, 6.0))
_BATCHES = np.array(["Model A", "Model B", "Model C"])
_BOUGHT_FROM_MONTH = (0, 6, 36)
_LIFE_YEARS = np.array([11.5, 14.0, 13.0])
_WEAR_SHAPE = 3.5
_RANDOM_FAILURES_A_YEAR = 0.006
# From this month on, Model B fails at random so many times as often.
_FAULT = (81, 20.0)
_KEPT_AFTER_FAILURE = 0.1


def showcase_facility(seed: int = 2026) -> SyntheticFacility:
    rng = np.random.default_rng(seed)
    ranges = (range(1, size + 1) for size in _SIZES.values())
    places = pd.DataFrame(itertools.product(*ranges), columns=list(_SIZES))
    profile = _profile()
    places.index = pd.Index([str(profile.pattern).format(**place) for place in places.to_dict("records")])
    return SyntheticFacility(_history(places, rng), places.astype(str), profile)


def _place_risk(places: pd.DataFrame) -> np.ndarray:
    heat = np.ones(len(places))
    for column, row, risk in HOT_SPOTS:
        distance = np.hypot(places["column"] - column, places["row"] - row).to_numpy()
        heat += (risk - 1) * np.exp(-(distance**2) / 1.5)
    return heat * _SHELF_RISK[places["shelf"] - 1]


def _history(places: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Month by month. Crews replace most failures, and now and then an old drive, mostly beside other work."""
    count = len(places)
    risk = _place_risk(places)
    shelf = places.groupby(["column", "row", "shelf"]).ngroup().to_numpy()
    unit = np.arange(count)
    # A third of the bays were filled on the first day, and the rest as the hall grew.
    born = np.maximum(rng.integers(-_GROWTH_MONTHS // 2, _GROWTH_MONTHS, count), 0) * 1.0
    batch = np.searchsorted(_BOUGHT_FROM_MONTH, born, "right") - 1
    visited = np.full(shelf.max() + 1, -np.inf)
    parts = []

    def record(chosen: np.ndarray, installed: np.ndarray, removed: np.ndarray, failure: np.ndarray) -> None:
        columns = {"unit": unit, "location": places.index, "installed": installed, "removed": removed}
        parts.append(pd.DataFrame(columns).assign(failure=failure, batch=_BATCHES[batch])[chosen])

    never = np.full(count, np.nan)
    for month in range(_MONTHS):
        age = np.maximum(month + 0.5 - born, 0) / 12
        wear = _WEAR_SHAPE * age ** (_WEAR_SHAPE - 1) / _LIFE_YEARS[batch] ** _WEAR_SHAPE
        faulty = (batch == 1) & (month >= _FAULT[0])
        chance = _RANDOM_FAILURES_A_YEAR * np.where(faulty, _FAULT[1], 1) + wear
        failed = (born <= month) & (rng.random(count) < risk * chance / 12)
        swapped = failed & (rng.random(count) >= _KEPT_AFTER_FAILURE)
        visited[shelf[failed]] = month
        swapped |= rng.random(count) < 0.00012 * age * np.where(visited[shelf] >= month - 3, 4, 1)
        time = month + rng.uniform(0.05, 0.95, count)
        failure = np.where(failed, rng.choice(["Media errors", "No response"], count, p=[0.7, 0.3]), "")
        record(failed & ~swapped, never, time, failure)
        record(swapped, born, time, failure)
        unit = np.where(swapped, unit.max() + np.cumsum(swapped), unit)
        born = np.where(swapped, time, born)
        batch = np.where(swapped, np.searchsorted(_BOUGHT_FROM_MONTH, month, "right") - 1, batch)
    record(np.ones(count, bool), born, never, np.full(count, ""))
    rows = pd.concat(parts).sort_values(["unit", "removed"], ignore_index=True)
    dates = {name: _dates(rows[name]) for name in ("installed", "removed")}
    return rows.assign(unit=[f"SYN{number:05d}" for number in rows["unit"]], **dates)


def _dates(months: pd.Series) -> pd.Series:
    return (_START + pd.to_timedelta(np.floor(months * _MONTH_DAYS), "D")).astype("datetime64[s]")


def _profile() -> Profile:
    roles = ("unit", "location", "installed", "removed", "failure", "batch")
    return Profile(
        name="Synthetic data hall",
        synthetic=True,
        credit="Simulated by spatialddc, prices included. No real equipment is described.",
        columns=Columns(**{role: role for role in roles}),
        pattern="r{column}-{row}s{shelf}b{bay}",
        levels=(
            Level(name="rack", fields=("column", "row")),
            Level(name="shelf", fields=("shelf",)),
            Level(name="bay", fields=("bay",)),
        ),
        floor=Floor(x="column", y="row"),
        zone_field="shelf",
        zone_names=_SHELVES,
        end=(_START + pd.Timedelta(days=_MONTHS * _MONTH_DAYS)).round("D").to_pydatetime(),
        words=Words(unit="drive", units="drives", zone="shelf height"),
        sample=SampleRules(first=0, neighborhood="shelf"),
    )


if __name__ == "__main__":
    showcase_facility().write(Path(sys.argv[1]) / "showcase.csv")
