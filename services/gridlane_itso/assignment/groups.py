"""Pairs that face the same choice, taken as one.

Thousands of trips may choose between the same two stretches of road, each with its own way to and from
them. As one pair they take one step in a sweep, and afterwards they all split in the same shares.
"""

import numpy as np

from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.kernels.shifts import Choices, list_differences, sign_choices
from gridlane_itso.assignment.paths import Flows, path_costs, starts_of
from gridlane_shared.arrays import Floats, Ints


class Groups:
    """The choices that some flows leave open, and the summed flow on each."""

    def __init__(self, graph: ExtendedGraph, flows: Flows) -> None:
        self._graph, self._flows = graph, flows
        columns = flows.columns
        counts = np.bincount(columns.pair)
        self._paths = np.flatnonzero(counts[columns.pair] > 1)
        counts = counts[counts > 1]
        pair_start, signature = starts_of(counts), np.empty(len(counts), np.int64)
        marks = path_costs(columns, graph.marks, np.zeros(len(graph.per_hour)))
        sign_choices(pair_start, self._paths, marks, signature)

        _, leader, group = np.unique(signature, return_index=True, return_inverse=True)
        self._start = starts_of(counts[leader])
        self._choice = _runs(self._start[group], counts)
        """By place in `_paths`."""
        self.flow = np.zeros(self._start[-1])
        np.add.at(self.flow, self._choice, flows.per_hour[self._paths])
        self.choices = self._differences(columns, self._paths[_runs(pair_start[leader], counts[leader])])

    def share_out(self, flow: Floats) -> Flows:
        """The flows in which every pair splits as its group does in `flow`."""
        graph, columns, per_hour = self._graph, self._flows.columns, self._flows.per_hour.copy()
        share = flow / np.repeat(np.add.reduceat(flow, self._start[:-1]), np.diff(self._start))
        per_hour[self._paths] = share[self._choice] * graph.per_hour[columns.pair[self._paths]]
        return Flows.on(graph, columns, per_hour)

    def _differences(self, columns: Columns, paths: Ints) -> Choices:
        sizes = sum(start[paths + 1] - start[paths] for start in (columns.step_start, columns.draw_start))
        room = 2 * int((np.maximum.reduceat(sizes, self._start[:-1]) * (np.diff(self._start) - 1)).sum())
        start = np.zeros(len(paths) + 1, np.int64)
        choices = Choices(self._start, start, np.empty(room, np.uint32), np.empty(room))
        list_differences(columns, paths, self.flow, np.zeros(self._graph.resources), choices)
        return choices


def _runs(first: Ints, length: Ints) -> Ints:
    """``first[i]``, ``first[i] + 1`` and so on, ``length[i]`` numbers for each ``i``."""
    start = starts_of(length)
    return np.repeat(first - start[:-1], length) + np.arange(start[-1])
