"""Which nodes roads connect, for choosing a zone's nodes and for trips that cannot be made."""

from typing import Any

import numpy as np

from gridlane_itso.model import CLOSED_MINUTES, Links, Nodes
from gridlane_shared.arrays import Bools, Ints


def connected(nodes: Nodes, links: Links, origin: Ints, destination: Ints) -> Bools:
    """Whether open links lead from each origin to its destination."""
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    graph, exits = _graph(nodes, links)
    parts, part = connected_components(graph, connection="strong")
    starts, found = exits[origin], np.zeros(len(origin), np.bool_)
    order = np.argsort(part[starts], kind="stable")
    for pairs in np.split(order, np.flatnonzero(np.diff(part[starts][order])) + 1):
        if len(pairs):
            reached = np.zeros(parts, np.bool_)
            reached[part[breadth_first_order(graph, starts[pairs[0]], return_predecessors=False)]] = True
            found[pairs] = reached[part[destination[pairs]]]
    return found


def standing(nodes: Nodes, links: Links) -> Ints:
    """2 for a node in the largest part in which all reach each other, 1 on any other link, and else 0."""
    from scipy.sparse.csgraph import connected_components

    graph, _ = _graph(nodes, links)
    part = connected_components(graph, connection="strong")[1][: len(nodes.names)]
    sizes, rank = np.bincount(part), np.zeros(len(part), np.int64)
    rank[links.tail] = rank[links.head] = 1
    return np.where((part == sizes.argmax()) & (sizes.max() > 1), 2, rank)


def _graph(nodes: Nodes, links: Links) -> tuple[Any, Ints]:
    """The graph and each node's exit. That of a blocked node is a twin, so that no route passes it."""
    from scipy.sparse import csr_array

    size, is_open = len(nodes.names), links.minutes < CLOSED_MINUTES
    exits = np.arange(size) + size * ~nodes.through
    ends = exits[links.tail[is_open]], links.head[is_open]
    return csr_array((np.ones(len(ends[0])), ends), shape=(2 * size, 2 * size)), exits
