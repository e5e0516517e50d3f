"""Sums and solves over a forest, in linear time. Arrays have a row for each node, in depth-first order."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gridlane_shared.arrays import Floats, Ints

N = TypeVar("N", np.float64, np.complex128)


class _Level(NamedTuple):
    """The nodes at one depth, where each run of siblings starts among them, and those runs' parents."""

    nodes: Ints
    starts: Ints
    parents: Ints


class Tree:
    """In depth-first order a subtree is a run of rows, so its sum is a difference of two running sums."""

    def __init__(self, parent: Ints) -> None:
        self.parent, nodes = parent, np.arange(len(parent))
        self.roots = np.flatnonzero(parent == nodes)
        parents, depth, end = parent.tolist(), [0] * len(parent), (nodes + 1).tolist()
        for node, above in enumerate(parents):
            depth[node] = depth[above] + (above != node)
        for node in reversed(range(len(parents))):
            end[parents[node]] = max(end[parents[node]], end[node])
        self._end = np.array(end)
        self._by_end = np.argsort(self._end, kind="stable")
        self._ended = np.searchsorted(self._end[self._by_end], nodes, side="right")
        by_depth = np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])
        self._levels = []
        for level in by_depth[1:]:
            above, starts = np.unique(parent[level], return_index=True)
            self._levels.append(_Level(level, starts, above))

    def below(self, values: NDArray[N]) -> NDArray[N]:
        """The sum over each node and all that it feeds: a backward sweep."""
        running = _running(values)
        return np.asarray(running[self._end] - running[:-1])

    def above(self, values: NDArray[N]) -> NDArray[N]:
        """The sum over each node and its path to the source: a forward sweep."""
        return np.cumsum(values, axis=0) - _running(values[self._by_end])[self._ended]

    def inherit(self, values: Floats, own: NDArray[np.bool_]) -> Floats:
        """The values, with each node that has none of its `own` taking its parent's."""
        giver = np.arange(len(own))
        for level in self._levels:
            giver[level.nodes] = np.where(own[level.nodes], level.nodes, giver[self.parent[level.nodes]])
        return values[giver]

    def potentials(self, resistance: Floats, leak: Floats, injection: Floats, period: Ints) -> Floats:
        """The solution of ``φ = above(resistance * below(injection - leak * φ))``, by Gaussian elimination.

        `resistance` and `leak` are by period, and each column of `injection` is for its own `period`.
        """
        leak, injection = leak.copy(), injection.copy()
        for nodes, starts, parents in reversed(self._levels):
            own = leak[nodes]
            leak[parents] += np.add.reduceat(own / (1 + own * resistance[nodes]), starts)
        passed = (1 / (1 + leak * resistance))[:, period]
        for nodes, starts, parents in reversed(self._levels):
            injection[parents] += np.add.reduceat(passed[nodes] * injection[nodes], starts)
        potential = passed * resistance[:, period] * injection
        for nodes, _, _ in self._levels:
            potential[nodes] += passed[nodes] * potential[self.parent[nodes]]
        return potential


def _running(values: NDArray[N]) -> NDArray[N]:
    """Running sums, from a row of zeros on."""
    running = np.empty((len(values) + 1, *values.shape[1:]), dtype=values.dtype)
    running[0] = 0
    np.cumsum(values, axis=0, out=running[1:])
    return running
