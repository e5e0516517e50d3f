"""OD pairs that face the same choice, taken as one, like paired alternative segments (Bar-Gera, 2010).

Thousands of trips may choose between the same two stretches of road, each with its own way to and from
them. As one pair they take one step in a sweep, and afterwards they all split in the same shares.
"""

import numpy as np

from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.kernels.shifts import Choices, list_differences, sign_choices
from gridlane_itso.assignment.paths.columns import starts_of
from gridlane_itso.assignment.paths.flows import Flows
from gridlane_shared.arrays import Floats, Ints


class Groups:
    """The choices that some flows leave open, and the summed flow on each."""

    def __init__(self, flows: Flows) -> None:
        shelf = flows.store.shelf
        counts = np.bincount(flows.pair, minlength=len(flows.volume)) * (flows.volume > 0)
        paths = np.flatnonzero((counts > 1)[flows.pair])
        counts = counts[counts > 1]
        pair_start, signature = starts_of(counts), np.empty(len(counts), np.int64)
        sign_choices(pair_start, paths, shelf.mark[flows.path], signature)

        _, leader, group = np.unique(signature, return_index=True, return_inverse=True)
        self._start = starts_of(counts[leader])
        self._choice = np.full(len(flows.path), -1, np.int32)
        """By path, or -1 where its pair has no choice."""
        self._choice[paths] = choice = _runs(self._start[group], counts)
        self.flow = np.zeros(self._start[-1])
        np.add.at(self.flow, choice, flows.per_hour[paths])
        leading = flows.path[paths[_runs(pair_start[leader], counts[leader])]].astype(np.int64)
        self.choices = self._differences(shelf.columns, leading, len(flows.load))

    def share_out(self, flows: Flows, flow: Floats) -> Flows:
        """The same paths, with every pair split as its group is in `flow`."""
        share = flow / np.repeat(np.add.reduceat(flow, self._start[:-1]), np.diff(self._start))
        return flows.carrying(np.append(share, 1.0)[self._choice] * flows.volume[flows.pair])

    def _differences(self, columns: Columns, paths: Ints, resources: int) -> Choices:
        sizes = sum(start[paths + 1] - start[paths] for start in (columns.step_start, columns.draw_start))
        room = 2 * int((np.maximum.reduceat(sizes, self._start[:-1]) * (np.diff(self._start) - 1)).sum())
        start = np.zeros(len(paths) + 1, np.int64)
        choices = Choices(self._start, start, np.empty(room, np.uint32), np.empty(room))
        list_differences(columns, paths, self.flow, np.zeros(resources), choices)
        for values in (choices.resource, choices.amount):
            values.resize(start[-1], refcheck=False)  # in place, since a copy can be a run's peak of memory
        return choices


def _runs(first: Ints, length: Ints) -> Ints:
    """``first[i]``, ``first[i] + 1`` and so on, ``length[i]`` numbers for each ``i``."""
    start = starts_of(length)
    return np.repeat(first - start[:-1], length) + np.arange(start[-1])
