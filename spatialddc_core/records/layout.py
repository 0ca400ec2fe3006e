"""Where locations are: their hierarchy, zones and place on the floor."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core.records.geography import Geography
from spatialddc_core.records.profile import MAP_CELL, Profile


def natural_order(values: Iterable[str]) -> list[str]:
    """The distinct values, sorted so that rack 2 comes before rack 10."""

    def key(text: str) -> tuple[list[tuple[int, str]], str]:
        parts = re.split(r"([0-9]+)", text)
        digits = [(len(part.lstrip("0")), part.lstrip("0")) for part in parts]
        return [digits[i] if i % 2 else (0, part.casefold()) for i, part in enumerate(parts)], text

    return sorted(set(values), key=key)


@dataclass(frozen=True, eq=False)
class Layout:
    """One entry for each location. `fields` has an ordered categorical column for each profile field."""

    profile: Profile
    names: NDArray[np.object_]
    fields: pd.DataFrame
    zone: NDArray[np.int64]
    zones: tuple[str, ...]
    geography: Geography | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def levels(self) -> tuple[str, ...]:
        return tuple(level.name for level in self.profile.hierarchy)

    @property
    def groupings(self) -> dict[str, tuple[str, ...]]:
        """The fields behind each way to group locations: the floor's axes or the map's cells, then the levels."""
        floor = self.profile.floor
        fields: tuple[str, ...] = ()
        found: dict[str, tuple[str, ...]] = {axis: (axis,) for axis in (floor.x, floor.y)} if floor else {}
        if self.geography:
            found["cell"] = MAP_CELL
        for level in self.profile.hierarchy:
            fields += level.fields
            found[level.name] = fields
        return found

    def groups(self, grouping: str) -> NDArray[np.int64]:
        """Each location's group number, counted from 0 in natural order."""
        return self.number(self.groupings[grouping])

    def label(self, location: int, grouping: str) -> str:
        """The name of the location's group, such as "cabinet 11-2, cage 1"."""
        return str(self.labels(np.array([location]), grouping)[0])

    def labels(self, locations: NDArray[np.int64], grouping: str) -> NDArray[np.object_]:
        """The `label` of each."""
        parts = {grouping: self.groupings[grouping]}
        if grouping in self.levels:
            levels = self.profile.hierarchy[: self.levels.index(grouping) + 1]
            parts = {level.name: level.fields for level in levels}

        def named(name: str, fields: tuple[str, ...]) -> list[str]:
            columns = (np.asarray(self.fields[field].array[locations]) for field in fields)
            return [f"{name} {'-'.join(values)}" for values in zip(*columns, strict=True)]

        pieces = zip(*(named(name, fields) for name, fields in parts.items()), strict=True)
        return np.array([", ".join(piece) for piece in pieces], object)

    @cached_property
    def floor_cells(self) -> NDArray[np.int64]:
        """Each location's (x, y) cell. Without floor coordinates, top-level groups fill a wide grid."""
        if self.geography:
            return self.fields[list(MAP_CELL)].astype("str").to_numpy(dtype=np.int64) - 1
        if floor := self.profile.floor:
            return np.column_stack([self.number([floor.x]), self.number([floor.y])])
        top = self.groups(self.levels[0])
        width = min(math.ceil(math.sqrt(2 * (top.max() + 1))), top.max() + 1)
        return np.column_stack([top % width, top // width])

    @cached_property
    def coordinates(self) -> NDArray[np.float64]:
        """True (x, y, z) positions, or schematic ones in floor cells: inner levels divide a cell along z, x, then y."""
        if self.geography:
            return self.geography.in_space()
        position = np.column_stack([self.floor_cells, np.zeros(len(self))])
        extent = np.ones(3)
        for depth, level in enumerate(self.profile.hierarchy[1:]):
            axis = (depth + 2) % 3
            place = self.number(level.fields)
            extent[axis] /= place.max() + 1
            position[:, axis] += place * extent[axis]
        return position

    def number(self, fields: Sequence[str]) -> NDArray[np.int64]:
        """Each location's group number, where a group shares the values of these fields."""
        number = np.zeros(len(self), dtype=np.int64)
        for field in fields:
            column = self.fields[field].cat
            number = pd.factorize(number * len(column.categories) + column.codes.to_numpy(), sort=True)[0]
        return number
