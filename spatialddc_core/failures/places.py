"""The ways to group positions, each of which may have an effect on failures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialddc_core.failures.service import Ints, Service


@dataclass(frozen=True, eq=False)
class Grouping:
    """`group` has a number for each position. Its groups differ in `fields`, or are a risk factor's `classes`."""

    name: str
    fields: tuple[str, ...]
    group: Ints
    classes: tuple[str, ...] = ()

    @property
    def is_single(self) -> bool:
        """Each position is a group of its own."""
        return int(self.group.max()) + 1 == len(self.group)


def groupings(service: Service) -> list[Grouping]:
    """Every distinct way to group the positions other than by zone, from few groups to many."""
    layout = service.records.layout
    found = list[Grouping]()
    known = [np.zeros(len(service.zone), np.int64), pd.factorize(service.zone)[0]]
    for name, fields in _candidates(service):
        group = pd.factorize(layout.number(fields)[service.locations])[0]
        if not any(np.array_equal(group, other) for other in known):
            known.append(group)
            found.append(Grouping(name, fields, group))
    return sorted(found, key=lambda grouping: grouping.group.max())


def _candidates(service: Service) -> Iterator[tuple[str, tuple[str, ...]]]:
    profile = service.records.profile
    if not profile.has_dates and not profile.has_places:
        return
    hierarchy = service.records.layout.groupings
    yield from hierarchy.items()
    # These cross the hierarchy: slot 3 of every cage, or one spot inside every neighborhood.
    for level in profile.hierarchy[1:]:
        yield f"{level.name} number", level.fields
    if profile.neighborhood in service.records.layout.levels:
        inside = tuple(field for field in profile.fields if field not in hierarchy[profile.neighborhood])
        yield f"position in the {profile.neighborhood}", inside
