"""The least cost from every node to several destinations at once, on a contraction hierarchy.

Nodes are ranked, and shortcuts are added until every cheapest route first climbs in rank and then descends.
Two sweeps over the ranks then do the work of Dijkstra's search, with no heap and no branch. Tables are by
rank and lane, with one lane for each destination.
"""

from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.jit import inner, kernel
from gridlane_itso.assignment.kernels.layout import Indices, Records, Star
from gridlane_shared.arrays import Floats, Ints


class Shortcuts(NamedTuple):
    """Rank ``r`` is joined to the higher ranks ``above[start[r]:start[r + 1]]``, in rising order."""

    start: Indices
    above: Indices
    up: Floats
    """The cost of going there."""
    down: Floats
    """The cost of coming from there."""


@kernel
def price_shortcuts(shortcuts: Shortcuts) -> None:
    """Lower each cost to that of the cheapest way round over lower ranks."""
    start, above, up, down = shortcuts
    for low in range(len(start) - 1):
        for first in range(np.uint64(start[low]), np.uint64(start[low + 1])):
            across = np.uint64(start[above[first]])
            for second in range(first + np.uint64(1), np.uint64(start[low + 1])):
                while above[across] != above[second]:
                    across += np.uint64(1)
                up[across] = min(up[across], down[first] + up[second])
                down[across] = min(down[across], down[second] + up[first])


@kernel
def sweep(shortcuts: Shortcuts, table: Floats) -> None:
    """Lower each node's entry to the least sum of a drive to another node and that node's entry."""
    start, above, up, down = shortcuts
    for low in range(len(table)):
        for arc in range(np.uint64(start[low]), np.uint64(start[low + 1])):
            _lower(table[above[arc]], down[arc], table[low])
    for low in range(len(table) - 1, -1, -1):
        for arc in range(np.uint64(start[low]), np.uint64(start[low + 1])):
            _lower(table[low], up[arc], table[above[arc]])


OFFER = np.dtype(
    [
        ("cost", np.float64),  # of the stop and its energy
        ("charger", np.int64),
        ("node", np.int64),
        ("steps", np.int64),  # the energy, rounded up
        ("followed", np.int64),  # whether another station on its node may come next
    ]
)
"""One option of one station."""


@kernel
def seed_stops(
    offers: Records, star: Star, arc_cost: Floats, rank: Ints, cost: Floats, level: int, stops: Floats
) -> None:
    """Work out what a stop at each charger costs, with the way on that buys the rest of `level` steps.

    That goes to `stops`, by charger and lane, and to `cost`, by level, rank and lane. A station is not used
    again before a link has been driven.
    """
    for offer in offers:
        node, rest, own = offer["node"], cost[max(level - offer["steps"], 0)], stops[offer["charger"]]
        if level <= offer["steps"] or offer["followed"]:
            _lower(own, offer["cost"], rest[rank[node]])
        elif star.through[node]:
            for arc in range(np.uint64(star.start[node]), np.uint64(star.start[node + 1])):
                _lower(own, offer["cost"] + arc_cost[arc], rest[rank[star.head[arc]]])
        _lower(cost[level, rank[node]], 0.0, own)


@inner
def _lower(own: Floats, cost: float, other: Floats) -> None:
    for lane in range(len(own)):
        own[lane] = min(own[lane], cost + other[lane])
