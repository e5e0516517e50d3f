"""Reserves under the implicit dual step.

There the grid always has a plan that keeps every limit. Only the vehicles can break one, by drawing more or
less than the plan expects.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.market.grid import Charging, Grid
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_shared.arrays import Floats
from gridlane_shared.departure import departure_mw

_MARGIN = 2.0
"""The next departure is taken to be at most this many times the last one."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What the grid expects each point to draw, and the injections with which it would serve that."""

    expected: Charging
    injection_mw: Floats
    bound_mw: float = np.inf
    """A bound on the coming departure in any period. There is none until one has been seen."""

    def followed_by(self, drawn_mw: Floats, following: Self) -> Self:
        """The next plan, made after the vehicles drew this much.

        Parked fleets jump from one period to another, so a calm period is no safer than the rest.
        """
        largest_mw = max(departure_mw(drawn_mw - plan.expected.mw).max() for plan in (self, following))
        return replace(following, bound_mw=_MARGIN * float(largest_mw))

    def bounds_mw(self, grid: Grid) -> Floats:
        """By period, the bound, or else the largest departure that the points' limits allow."""
        widest_mw = np.maximum(*(room_mw.sum(axis=0) for room_mw in self._room_mw(grid)))
        return np.asarray(np.minimum(widest_mw, self.bound_mw))

    def uncertainty(self, grid: Grid, period: int, bound_mw: float) -> Uncertainty:
        """Every departure up to a bound, at each point and in each island as a whole."""
        less_mw, more_mw = (
            grid.network.by_bus(grid.point_bus, np.minimum(room_mw[:, period], bound_mw))
            for room_mw in self._room_mw(grid)
        )
        planned_mw = self.injection_mw[:, period]
        box = Box(grid, period, planned_mw - more_mw, planned_mw + less_mw)
        return Uncertainty(box, bound_mw, box.worst_overload_mw)

    def _room_mw(self, grid: Grid) -> tuple[Floats, Floats]:
        least_mw, most_mw = grid.range_mw(self.expected)
        return np.maximum(self.expected.mw - least_mw, 0), np.maximum(most_mw - self.expected.mw, 0)
