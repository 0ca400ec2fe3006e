"""The records' risk factors, each as a few classes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialddc_core.failures.service import Ints
from spatialddc_core.records.records import Records

_MOST_CLASSES = 30
_BANDS = 5
# Numbers with no more distinct values than this are classes as they stand.
_FEW_VALUES = 8


@dataclass(frozen=True, eq=False)
class Trait:
    """`group` is by stay, and indexes `names`."""

    name: str
    group: Ints
    names: tuple[str, ...]


def traits_of(records: Records) -> list[Trait]:
    found = [
        Trait(name, *(_bands if values.dtype.kind == "f" else _classes)(values))
        for name, values in records.factors.items()
    ]
    return [trait for trait in found if len(trait.names) > 1]


def _classes(values: pd.Series) -> tuple[Ints, tuple[str, ...]]:
    common = values.value_counts().index[:_MOST_CLASSES]
    group, names = pd.factorize(values.where(values.isin(common), "Other"), sort=True)
    return group, tuple(names)


def _bands(values: pd.Series) -> tuple[Ints, tuple[str, ...]]:
    """Of about equal size, in order, and then the unknown."""
    edges = np.unique(values.dropna())
    if len(edges) > _FEW_VALUES:
        edges = np.unique(np.quantile(values.dropna(), np.arange(1, _BANDS + 1) / _BANDS, method="lower"))
    group = pd.factorize(np.searchsorted(edges, values), sort=True)[0]
    spans = values.groupby(group).agg(["min", "max"]).to_numpy()
    return group, tuple(
        "Unknown" if np.isnan(low) else _number(low) if low == high else f"{_number(low)} to {_number(high)}"
        for low, high in spans
    )


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
