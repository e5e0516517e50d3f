"""The set N of (32): every pattern of injections that the reserves must be able to correct."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridlane_ipso.market.grid import Grid
from gridlane_ipso.market.offers import NOWHERE
from gridlane_ipso.network.flows import at_buses
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.deadline import check_deadline

_BUSES_AT_ONCE = 64


class Box:
    """The range of each bus's net injection, -η, that generator limits and each `max_mw` allow."""

    def __init__(self, grid: Grid) -> None:
        self.network = network = grid.network
        offers = grid.bounded_offers()
        offers = offers[offers.bus != NOWHERE]
        self.least_mw = (
            network.by_bus(offers.bus, offers.min_mw) - grid.load_mw(grid.connections.most_mw)[:, 0]
        )
        self.most_mw = network.by_bus(offers.bus, offers.max_mw) - grid.own_load_mw[:, 0]
        self.middle_mw = (self.least_mw + self.most_mw) / 2
        self.varying: Ints = np.flatnonzero(self.most_mw > self.least_mw)
        self.radius_mw = (self.most_mw - self.middle_mw)[self.varying]
        """By varying bus."""
        self.middle_flow_mw = network.flows(self.middle_mw)

    def flow_swings(self, chosen: slice = slice(None)) -> Floats:
        """What these varying buses add to each flow at the top of their ranges, with shape (lines, buses)."""
        check_deadline()
        injections = at_buses(self.varying[chosen], self.network.bus_count).toarray() * self.radius_mw[chosen]
        return self.network.flow_changes(injections)

    @cached_property
    def flow_radius_mw(self) -> Floats:
        """How far each flow can be from `middle_flow_mw`."""
        radius_mw = np.zeros(self.network.line_count)
        for start in range(0, len(self.varying), _BUSES_AT_ONCE):
            radius_mw += np.abs(self.flow_swings(slice(start, start + _BUSES_AT_ONCE))).sum(axis=1)
        return radius_mw

    @cached_property
    def worst_violation_mw(self) -> float:
        """No imbalance or overload in the box is larger."""
        network = self.network
        imbalance_mw = np.maximum(network.by_island(self.most_mw), -network.by_island(self.least_mw)).max()
        return float((network.overload(self.middle_flow_mw) + self.flow_radius_mw).max(initial=imbalance_mw))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The part of the box with at most this imbalance in each island and this overload on each line.

    It is never empty, because only a grid that can serve some demand gets reserves.
    """

    box: Box
    imbalance_mw: float
    overload_mw: float
