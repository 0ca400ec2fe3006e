"""Kaplan-Meier curves and the log-rank test, with delayed entry.

scipy's `ecdf` and `logrank` take neither delayed entry, which a date range needs, nor more than two groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from spatialddc_core.explore.ledger import Array, Index
from spatialddc_core.explore.lifetimes import lifetimes
from spatialddc_core.explore.selection import Selection
from spatialddc_core.panel.moments import ratio

MOST_CURVES = 12
_THIN_RISK_SET = 30
_Z = special.ndtri(0.975)


@dataclass(frozen=True, eq=False)
class Cohort:
    """Sorted ages at which units entered, left, and died. A unit is at risk after entry, through exit."""

    entries: Array
    exits: Array
    deaths: Array

    @classmethod
    def from_lives(cls, entry: Array, years: Array, dead: np.ndarray) -> "Cohort":
        return cls(np.sort(entry), np.sort(years), np.sort(years[dead]))

    def at_risk(self, ages: ArrayLike) -> Index:
        return np.asarray(np.searchsorted(self.entries, ages) - np.searchsorted(self.exits, ages))

    def dying(self, ages: Array) -> Index:
        return np.searchsorted(self.deaths, ages, "right") - np.searchsorted(self.deaths, ages)

    @property
    def starts_thin(self) -> bool:
        """Whether a unit died among very few, before most had entered. That step shifts the whole curve."""
        early = self.deaths[self.deaths < self.entries[len(self.entries) // 2]]
        return bool((self.at_risk(early) < _THIN_RISK_SET).any())

    def curve(self, ages: ArrayLike) -> pd.DataFrame:
        """Survival with its pointwise 95% band (Greenwood's variance on the log-log scale)."""
        times, died = np.unique(self.deaths, return_counts=True)
        at_risk = self.at_risk(times)
        steps = np.searchsorted(times, ages, "right")
        survival = np.append(1, np.cumprod(1 - died / at_risk))[steps]
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.append(0, np.cumsum(died / (at_risk * (at_risk - died))))[steps]
            spread = np.exp(_Z * np.sqrt(variance) / -np.log(survival))
        spread = np.where((survival > 0) & (survival < 1), spread, 1)
        band = {"low": survival**spread, "high": survival ** (1 / spread)}
        return pd.DataFrame({"years": ages, "survival": survival, **band, "at_risk": self.at_risk(ages)})


@dataclass(frozen=True)
class LogRank:
    statistic: float
    degrees: int
    p_value: float


def log_rank(cohorts: Sequence[Cohort]) -> LogRank | None:
    """The test that all cohorts share one hazard. None if no two were at risk when a unit died."""
    if len(cohorts) < 2:
        return None
    times = np.unique(np.concatenate([cohort.deaths for cohort in cohorts]))
    at_risk = np.array([cohort.at_risk(times) for cohort in cohorts])
    died = np.array([cohort.dying(times) for cohort in cohorts])
    everyone = at_risk.sum(axis=0)
    deaths = died.sum(axis=0)
    share = at_risk / everyone
    excess = (died - share * deaths).sum(axis=1)
    weighted = share * np.nan_to_num(ratio(deaths * (everyone - deaths), everyone - 1))
    spread, directions = np.linalg.eigh(np.diag(weighted.sum(axis=1)) - weighted @ share.T)
    informative = spread > 1e-9 * max(spread.max(), 1)
    if not informative.any():
        return None
    statistic = float(((excess @ directions[:, informative]) ** 2 / spread[informative]).sum())
    degrees = int(informative.sum())
    return LogRank(statistic, degrees, float(special.chdtrc(degrees, statistic)))


@dataclass(frozen=True, eq=False)
class Group:
    """`zone` or `batch` is None where the curves are not split by it."""

    name: str
    zone: int | None
    batch: int | None
    cohort: Cohort


@dataclass(frozen=True, eq=False)
class Comparison:
    """`left_out` counts the smallest groups, beyond those that one figure can hold."""

    groups: list[Group]
    left_out: int
    test: LogRank | None


def compare_survival(selection: Selection, by: str = "zone", event: str = "failure") -> Comparison:
    records = selection.records
    table = lifetimes(selection, event)
    entry, years, dead = (table[name].to_numpy() for name in ("entry", "years", "dead"))
    key = table["zone"].to_numpy() * (by != "batch") * len(records.batches)
    key += table["batch"].to_numpy() * (by != "zone")
    sizes = np.bincount(key)
    largest = np.argsort(-sizes, kind="stable")[: min(MOST_CURVES, np.count_nonzero(sizes))]
    groups = []
    for number in sorted(largest.tolist()):
        zone, batch = divmod(number, len(records.batches))
        names = [records.zones[zone]] * (by != "batch") + [records.batches[batch]] * (by != "zone")
        own = key == number
        cohort = Cohort.from_lives(entry[own], years[own], dead[own])
        groups.append(
            Group(" · ".join(names), None if by == "batch" else zone, None if by == "zone" else batch, cohort)
        )
    left_out = int(np.count_nonzero(sizes)) - len(groups)
    return Comparison(groups, left_out, log_rank([group.cohort for group in groups]))
