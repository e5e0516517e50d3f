"""The set N of (32): every pattern of injections that the reserves must be able to correct."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from gridlane_ipso.market.grid import Grid
from gridlane_ipso.market.offers import NOWHERE
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_BUSES_AT_ONCE = 64


class Box:
    """The range of each bus's net injection, -η, in one period, and that period's line limits."""

    def __init__(self, grid: Grid, period: int, least_mw: Floats, most_mw: Floats) -> None:
        self.network = network = grid.network
        self.min_flow_mw, self.max_flow_mw = grid.limits.least_mw[:, period], grid.limits.most_mw[:, period]
        self.least_mw, self.most_mw = least_mw, most_mw
        self.middle_mw = (self.least_mw + self.most_mw) / 2
        self.varying: Ints = np.flatnonzero(self.most_mw > self.least_mw)
        self.radius_mw = (self.most_mw - self.middle_mw)[self.varying]
        """By varying bus."""
        self.middle_flow_mw = network.flows(self.middle_mw)

    @classmethod
    def of_limits(cls, grid: Grid, period: int, base_mw: Floats) -> Self:
        """All that the devices' limits and each `max_mw` allow. No more load is shed than in `base_mw`."""
        network, offers = grid.network, grid.bounded_offers()
        most_mw = offers.max_mw.copy()
        most_mw[grid.shedding.columns] = base_mw[grid.shedding.columns]
        own = (offers.bus != NOWHERE) & (offers.period == period)
        drawn_mw = grid.range_mw(grid.charging(dict.fromkeys(grid.model.point_names, 0.0)))
        ends = [
            network.by_bus(offers.bus[own], made_mw[own]) - grid.load_mw(charging_mw)[:, period]
            for made_mw, charging_mw in zip((offers.min_mw, most_mw), drawn_mw[::-1], strict=True)
        ]
        return cls(grid, period, *ends)

    def swings(self, chosen: slice = slice(None)) -> Floats:
        """A column of injections for each of these varying buses, with that bus at the top of its range."""
        check_deadline()
        return self.network.by_bus(self.varying[chosen], np.diag(self.radius_mw[chosen]))

    @cached_property
    def flow_radius_mw(self) -> Floats:
        """How far each flow can be from `middle_flow_mw`."""
        radius_mw = np.zeros(self.network.line_count)
        for start in range(0, len(self.varying), _BUSES_AT_ONCE):
            swings_mw = self.swings(slice(start, start + _BUSES_AT_ONCE))
            radius_mw += np.abs(self.network.flow_changes(swings_mw)).sum(axis=1)
        return radius_mw

    @cached_property
    def worst_violation_mw(self) -> float:
        """No imbalance or overload in the box is larger."""
        network = self.network
        imbalance_mw = np.maximum(network.by_island(self.most_mw), -network.by_island(self.least_mw)).max()
        return max(float(imbalance_mw), self.worst_overload_mw)

    @property
    def worst_overload_mw(self) -> float:
        """No overload in the box is larger."""
        beyond_mw = np.maximum(self.middle_flow_mw - self.max_flow_mw, self.min_flow_mw - self.middle_flow_mw)
        return float((beyond_mw + self.flow_radius_mw).max(initial=0.0))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The part of the box with at most this imbalance in each island and this overload on each line.

    It is never empty, because only a grid that can serve some demand gets reserves.
    """

    box: Box
    imbalance_mw: float
    overload_mw: float
