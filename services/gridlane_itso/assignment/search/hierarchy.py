"""A customisable contraction hierarchy (Dibbelt et al., 2016): its shape first, and its costs later."""

from heapq import heapify, heappop, heappush

import numpy as np

from gridlane_itso.assignment.kernels.sweeps import Shortcuts, price_shortcuts
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import starts_of
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import checkpoint


class Hierarchy:
    """The links that a route may take once it has set out, which leaves out those from a zone."""

    def __init__(self, graph: ExtendedGraph) -> None:
        links, through = graph.model.links, graph.forward.through
        self._links = np.flatnonzero(through[links.tail] & (links.tail != links.head))
        tail, head, nodes = links.tail[self._links], links.head[self._links], len(through)
        order, neighbours = _contract(nodes, tail, head)
        self.rank = np.argsort(order)
        """By node."""
        sizes = np.array([len(own) for own in neighbours], np.int64)
        above = self.rank[np.fromiter((node for own in neighbours for node in own), np.int64)]
        keys = np.sort(np.repeat(np.arange(nodes), sizes) * nodes + above)
        self._start, self._above = starts_of(sizes).astype(np.uint32), (keys % nodes).astype(np.uint32)
        tail, head = self.rank[tail], self.rank[head]
        self._place = np.searchsorted(keys, np.minimum(tail, head) * nodes + np.maximum(tail, head))
        self._place += len(keys) * (tail > head)
        """By link: its shortcut, among those that lead up and then those that lead down."""

    def priced(self, link_cost: Floats) -> Shortcuts:
        """The shortcuts at these costs."""
        costs = np.full(2 * len(self._above), np.inf)
        np.minimum.at(costs, self._place, link_cost[self._links])
        shortcuts = Shortcuts(self._start, self._above, *np.split(costs, 2))
        price_shortcuts(shortcuts)
        return shortcuts


def _contract(nodes: int, tail: Ints, head: Ints) -> tuple[list[int], list[set[int]]]:
    """Take out the node with the fewest neighbours, join those to each other, and repeat.

    Return the nodes in that order, and the neighbours that each had by then.
    """
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for one, other in zip(tail.tolist(), head.tolist(), strict=True):
        neighbours[one].add(other)
        neighbours[other].add(one)
    waiting = [(len(own), node) for node, own in enumerate(neighbours)]
    heapify(waiting)
    order: dict[int, set[int]] = {}
    while waiting:
        size, node = heappop(waiting)
        if node in order or size != len(neighbours[node]):
            continue
        if not len(order) % 256:
            checkpoint()
        own = order[node] = neighbours[node]
        for other in own:
            neighbours[other] |= own
            neighbours[other] -= {node, other}
            heappush(waiting, (len(neighbours[other]), other))
    return list(order), list(order.values())
