"""Reserves under the implicit dual step.

There the grid always has a plan that keeps every limit. Only the vehicles can break one, by drawing more or
less than the plan expects.
"""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.grid import Charging, Grid
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_shared.arrays import Floats
from gridlane_shared.departure import departure_mw

_MARGIN = 2.0
"""The next departure is taken to be at most this many times the last one."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What the grid expects each point to draw, and its dispatch. All else is worked out on demand."""

    expected: Charging
    offer_mw: Floats
    last_round_mw: tuple[Floats, Floats] | None = None
    """What the vehicles drew last, and what the plan before this one had expected of them."""

    def bounds_mw(self, grid: Grid) -> Floats:
        """By period, a bound on the coming departure. Until one has been seen, only the limits give one.

        Parked fleets jump from one period to another, so a calm period is no safer than the rest.
        """
        widest_mw = np.maximum(*(room_mw.sum(axis=0) for room_mw in self._room_mw(grid)))
        if self.last_round_mw is None:
            return np.asarray(widest_mw)
        drawn_mw, earlier_mw = self.last_round_mw
        largest_mw = max(departure_mw(drawn_mw - mw).max() for mw in (earlier_mw, self.expected.mw))
        return np.asarray(np.minimum(widest_mw, _MARGIN * largest_mw))

    def uncertainty(self, grid: Grid, period: int, bound_mw: float) -> Uncertainty:
        """Every departure up to a bound, at each point and in each island as a whole."""
        less_mw, more_mw = (
            grid.network.by_bus(grid.point_bus, np.minimum(room_mw[:, period], bound_mw))
            for room_mw in self._room_mw(grid)
        )
        planned_mw = grid.market(self.expected.mw).injection(self.offer_mw)[:, period]
        box = Box(grid, period, planned_mw - more_mw, planned_mw + less_mw)
        return Uncertainty(box, bound_mw, box.worst_overload_mw)

    def _room_mw(self, grid: Grid) -> tuple[Floats, Floats]:
        least_mw, most_mw = grid.range_mw(self.expected)
        return np.maximum(self.expected.mw - least_mw, 0), np.maximum(most_mw - self.expected.mw, 0)
