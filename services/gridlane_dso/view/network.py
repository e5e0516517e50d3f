"""A feeder's records as arrays, which is how charts and maps need them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from gridlane_dso.results.records import FeederResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.maps.layout import is_placed
from gridlane_shared.sparse import assembled

_DIAGRAM_HEIGHT = 0.7
"""As a share of its width."""


def stress(feeder: FeederResult) -> float:
    """The largest share that is used of a rating or of the voltage band. 1 is at the limit."""
    low, high = feeder.band_pu
    middle = (low + high) / 2
    return max(feeder.max_loading, max(middle - feeder.min_pu, feeder.max_pu - middle) / (high - middle))


def by_stress(feeders: Mapping[str, FeederResult]) -> list[str]:
    """Their names, from the one that is nearest to a limit, or furthest beyond one."""
    return sorted(feeders, key=lambda name: -stress(feeders[name]))


class Drawn:
    """One feeder. Buses and branches keep the order of its records."""

    def __init__(self, feeder: FeederResult, horizon: Horizon) -> None:
        self.feeder = feeder
        buses, branches = feeder.buses, feeder.branches
        self.index = index = {bus.name: row for row, bus in enumerate(buses)}
        self.km = np.array([bus.km for bus in buses])
        self.upstream = np.array([index[bus.upstream or bus.name] for bus in buses], dtype=np.int64)
        self.ends = np.array([[index[end] for end in own.ends] for own in branches], np.int64).reshape(-1, 2)
        self.voltage_pu = horizon.array(bus.voltage_pu for bus in buses)
        self.loading = 100 * horizon.array(own.loading for own in branches)
        """In percent; NaN for a branch without a rating."""
        self._given = np.array([(bus.x, bus.y) for bus in buses], dtype=float)
        self.placed = is_placed(self._given)
        self.on_earth = self.placed and feeder.in_degrees

    @cached_property
    def xy(self) -> Floats:
        """The file's coordinates or, without enough of them, a diagram."""
        if self.placed:
            return self._given
        buses = len(self.km)
        parent = np.where(self.upstream == np.arange(buses), buses, self.upstream)
        graph = assembled((buses + 1, buses + 1), (parent, np.arange(buses), 1.0)).tocsr()
        order = depth_first_order(graph, buses, return_predecessors=False)[1:]
        # Each bus is one step right of the bus before it. A new row begins after every dead end.
        steps, rows = np.zeros(buses + 1), np.zeros(buses)
        for bus in order.tolist():
            steps[bus] = steps[parent[bus]] + 1
        rows[order[1:]] = np.cumsum(parent[order[1:]] != order[:-1])
        return np.column_stack([steps[:buses] / steps.max(), -_DIAGRAM_HEIGHT * rows / max(rows.max(), 1)])

    def paths(self) -> list[Floats]:
        """Each branch's corners. In a diagram it turns at a right angle."""
        ends = self.xy[self.ends]
        if not self.placed:
            return list(np.insert(ends, 1, np.column_stack([ends[:, 0, 0], ends[:, 1, 1]]), axis=1))
        courses = (own.course for own in self.feeder.branches)
        return [
            np.array(own) if len(own) > 1 else straight for own, straight in zip(courses, ends, strict=True)
        ]
