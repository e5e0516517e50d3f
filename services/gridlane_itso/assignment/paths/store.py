"""The paths of a run. Each is kept once, however many periods and classes use it."""

from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridlane_itso.assignment.kernels.columns import Shelf, shelve_paths
from gridlane_itso.assignment.kernels.layout import Columns, Indices
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import new_columns


class PathStore:
    """It only grows, so threads may read it while others add to it.

    A path's place depends on which thread came first. Nothing that is computed may depend on places.
    """

    def __init__(self, graph: ExtendedGraph) -> None:
        self.graph = graph
        newest = np.zeros(len(graph.model.trips.origin), np.uint32)
        self.shelf = Shelf(new_columns(1, 0, 0), np.zeros(1), np.zeros(1, np.uint32), newest)
        self.size = 1
        self.first_size = 0
        """The size after the first addition."""
        self._lock = Lock()

    def add(self, columns: Columns, paths: Indices) -> Indices:
        """The places here of some of these paths."""
        places, graph = paths.copy(), self.graph
        steps, draws = (
            int((start[paths + 1] - start[paths]).sum()) for start in (columns.step_start, columns.draw_start)
        )
        with self._lock:
            self._make_room(len(paths), steps, draws)
            self.size = shelve_paths(columns, places, len(graph.vehicles), graph.marks, self.shelf, self.size)
            self.first_size = self.first_size or self.size
        return places

    def _make_room(self, paths: int, steps: int, draws: int) -> None:
        shelf, old, size = self.shelf, self.shelf.columns, self.size
        steps_used, draws_used = old.step_start[size], old.draw_start[size]
        columns = Columns(
            _with_room(old.pair, size, paths),
            _with_room(old.step_start, size + 1, paths),
            _with_room(old.step, steps_used, steps),
            _with_room(old.draw_start, size + 1, paths),
            _with_room(old.draw, draws_used, draws),
            _with_room(old.kwh, draws_used, draws),
        )
        mark, older = _with_room(shelf.mark, size, paths), _with_room(shelf.older, size, paths)
        self.shelf = Shelf(columns, mark, older, shelf.newest)


def _with_room(values: NDArray[Any], used: int, more: int) -> NDArray[Any]:
    """The array, or a longer copy. Room that is never written to takes no memory."""
    if used + more <= len(values):
        return values
    longer = np.empty(3 * (used + more), values.dtype)
    longer[:used] = values[:used]
    return longer
