"""A feeder's records as arrays, which is how charts and maps need them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from gridlane_dso.results.records import FeederResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.maps.layout import arrange, is_placed
from gridlane_shared.pages.periods import matrix

MOST_REFINED = 400
"""A diagram of a larger feeder is left rough, so that saving a result stays quick."""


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
        self.voltage_pu = matrix([bus.voltage_pu for bus in buses], horizon)
        self.loading = 100 * matrix([own.loading for own in branches], horizon)
        """In percent; NaN for a branch without a rating."""
        self._given = np.array([(bus.x, bus.y) for bus in buses], dtype=float)
        self.placed = is_placed(self._given)
        self.on_earth = self.placed and feeder.in_degrees

    @cached_property
    def xy(self) -> Floats:
        """The file's coordinates or, without enough of them, a diagram."""
        if self.placed:
            return self._given
        ends = np.column_stack([self.upstream, np.arange(len(self.km))])
        ends = ends[ends[:, 0] != ends[:, 1]]
        if not len(ends):
            return np.zeros((len(self.km), 2))
        return arrange(len(self.km), ends, np.diff(self.km[ends]).ravel(), MOST_REFINED)

    def paths(self) -> list[Floats]:
        """Each branch's corners."""
        return [
            np.array(own.course) if self.placed and len(own.course) > 1 else straight
            for own, straight in zip(self.feeder.branches, self.xy[self.ends], strict=True)
        ]
