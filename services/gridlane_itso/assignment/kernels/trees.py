"""Dijkstra's search, which settles every trip whose cheapest route needs no charge."""

from typing import Any, NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.heap import pop, push
from gridlane_itso.assignment.kernels.jit import NO_ROOM, inner, kernel
from gridlane_itso.assignment.kernels.layout import Columns, Indices, Records, Star
from gridlane_shared.arrays import Floats, Ints


class Tree(NamedTuple):
    """The cheapest way to each node."""

    cost: Floats
    parent: Indices
    arc: Indices
    heap: Records


class TripsByOrigin(NamedTuple):
    """Trips by origin. Origin ``i`` has the trips ``start[i]:start[i + 1]``."""

    origin: Ints
    start: Ints
    destination: Ints


@kernel
def grow_tree(star: Star, arc_cost: Floats, roots: Ints, tree: Tree) -> None:
    """Lower each node's cost to that of the cheapest way from a root, starting at the root's own cost."""
    cost, heap = tree.cost, tree.heap
    size: Any = np.int64(0)  # for a plain 0, Numba would compile each helper once more
    for root in roots:
        size = push(heap, size, cost[root], np.uint32(root))
    while size:
        so_far, node = heap[0]["key"], heap[0]["item"]
        size = pop(heap, size)
        if so_far > cost[node] and star.leads_on[node]:  # any other node is in the heap only as a root
            continue
        for arc in range(np.uint64(star.start[node]), np.uint64(star.start[node + 1])):
            head, reached = star.head[arc], so_far + arc_cost[arc]
            if reached < cost[head]:
                cost[head], tree.parent[head], tree.arc[head] = reached, node, arc
                if star.leads_on[head]:
                    size = push(heap, size, reached, head)


class Wanted(NamedTuple):
    """Which cheapest routes to write down. Pair ``trip * classes + c`` is class ``c`` on that trip."""

    range_km: Floats
    """By class: the longest route that it can take without a stop."""
    below: Floats
    """By pair: the cost that a route must beat."""


@kernel
def drive_direct(
    star: Star,
    arc_cost: Floats,
    by_origin: TripsByOrigin,
    wanted: Wanted,
    tree: Tree,
    cheapest: Floats,
    found: Columns,
) -> int:
    """Write each trip's cheapest cost and the wanted routes. Return how many routes there are."""
    classes, count = len(wanted.range_km), 0
    for i in range(len(by_origin.origin)):
        origin = by_origin.origin[i]
        for node in range(len(tree.cost)):
            tree.cost[node] = np.inf
        tree.cost[origin] = 0.0
        grow_tree(star, arc_cost, by_origin.origin[i : i + 1], tree)
        for trip in range(by_origin.start[i], by_origin.start[i + 1]):
            destination = by_origin.destination[trip]
            cheapest[trip] = tree.cost[destination]
            for vehicle in range(classes):
                pair = trip * classes + vehicle
                if cheapest[trip] >= wanted.below[pair] or wanted.range_km[vehicle] < 0:
                    continue
                links, km = _measure(star, tree, origin, destination)
                if km > wanted.range_km[vehicle]:
                    continue
                end = found.step_start[count] + links
                if end > len(found.step):
                    return NO_ROOM
                node = destination
                for back in range(links):
                    found.step[end - 1 - back] = star.link[tree.arc[node]]
                    node = tree.parent[node]
                found.pair[count] = pair
                count += 1
                found.step_start[count], found.draw_start[count] = end, 0
    return count


@inner
def _measure(star: Star, tree: Tree, origin: int, node: int) -> tuple[int, float]:
    """The number of links and the km of the tree's way to a node."""
    links, km = 0, 0.0
    while node != origin:
        links += 1
        km += star.km[tree.arc[node]]
        node = tree.parent[node]
    return links, km
