"""Parts of a large fleet that do not affect one another, each small enough for the processor's cache.

The renewal kernel passes over every position several times a period. Taken block by block it gives the same
counts, without waiting for main memory.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spatialddc_core.failures.service import Ints
from spatialddc_core.simulation.kernel import Packed
from spatialddc_core.simulation.renewal_tables import Choices, Risk, Start, members_of

# About 3 MB of the kernel's arrays.
BLOCK_POSITIONS = 32_768


@dataclass(frozen=True, eq=False)
class Block:
    """`start` numbers its positions, groups and sites from 0. `positions` are the fleet's, in order."""

    positions: Ints
    start: Start

    def risk(self, risk: Risk) -> Risk:
        return risk._replace(place=risk.place[self.positions], own=risk.own[self.positions])

    def choices(self, choices: Choices) -> Choices:
        mine = np.isin(choices.listed_position, self.positions)
        following = choices.listed_next[mine]
        return choices._replace(
            listed_position=_among(self.positions, choices.listed_position),
            listed_time=choices.listed_time[mine],
            listed_next=np.where(following < 0, -1, np.cumsum(mine)[following] - 1).astype(np.int32),
        )


def blocks_of(start: Start) -> list[Block]:
    """No block splits a group or a site. There are none if the fleet is small, or its neighborhoods overlap."""
    if len(start.zone) <= BLOCK_POSITIONS or len(start.seen_by):
        return []
    groups = int(start.group.max()) + 1
    nodes = groups + int(start.site.max()) + 1
    links = sparse.coo_array((np.ones(len(start.zone)), (start.group, groups + start.site)), (nodes, nodes))
    part = connected_components(links, directed=False)[1][start.group]
    sizes = np.bincount(part)
    block = ((np.cumsum(sizes) - sizes) // BLOCK_POSITIONS)[part]
    order = np.argsort(block, kind="stable")
    return [
        _block(start, positions) for positions in np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    ]


def _block(start: Start, positions: Ints) -> Block:
    def renumbered(values: Packed) -> Packed:
        return np.unique(values[positions], return_inverse=True)[1].astype(np.uint32)

    group = renumbered(start.group)
    own = start._replace(
        **{name: getattr(start, name)[positions] for name in ("zone", "cohort", "stock", "born", "past")},
        group=group,
        site=renumbered(start.site),
        just_failed=_among(positions, start.just_failed),
        just_replaced=_among(positions, start.just_replaced),
        members=members_of(group, start.zone[positions]),
    )
    return Block(positions, own)


def _among(positions: Ints, listed: Packed) -> Packed:
    """Those of the listed that are among the positions, by their place there."""
    return np.searchsorted(positions, listed[np.isin(listed, positions)]).astype(np.uint32)
