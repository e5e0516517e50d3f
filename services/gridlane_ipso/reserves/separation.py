"""The separation problem: the pattern of the uncertainty set that is worst under given weights.

A *limit* has one side: an island's surplus, an island's deficit, a line's upper rating or its lower one.
A pattern's *excess* over it is below zero where there is room.
"""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.lp import LinearProgram
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Floats, Ints

LP_ERROR_MW = 1e-7
"""Keeps the simplex method's rounding from counting as an excess. It is well below a reserve's last watt."""
_ROWS_AT_ONCE = 10


@dataclass(frozen=True)
class Slice:
    """A part of the set: each limit that is listed has its excess between two values."""

    cuts: tuple[tuple[int, float, float], ...] = ()

    def cut(self, limit: int, least_mw: float, most_mw: float) -> "Slice":
        """The part of this part that also keeps one more range."""
        return Slice((*self.cuts, (limit, least_mw, most_mw)))


class SeparationOracle:
    """Finds the worst pattern in any direction. A limit enters the program only once a pattern breaks it."""

    def __init__(self, uncertainty: Uncertainty) -> None:
        self._box = box = uncertainty.box
        self.network = network = box.network
        self.balances = 2 * network.island_count
        """The islands' limits come first."""
        imbalance_mw, island_radius_mw = map(network.by_island, (box.middle_mw, box.most_mw - box.middle_mw))
        beyond_mw = box.middle_flow_mw - box.max_flow_mw, box.min_flow_mw - box.middle_flow_mw
        self._middle_mw = np.concatenate([imbalance_mw, -imbalance_mw, *beyond_mw])
        self._allowed_mw = np.full(len(self._middle_mw), uncertainty.overload_mw, dtype=np.float64)
        self._allowed_mw[: self.balances] = uncertainty.imbalance_mw
        radius_mw = np.concatenate([np.tile(island_radius_mw, 2), np.tile(box.flow_radius_mw, 2)])
        self.ceiling_mw = np.minimum(self._middle_mw + radius_mw, self._allowed_mw)
        """By limit, an excess that no pattern passes."""
        size = len(box.varying)
        self.program = LinearProgram(np.zeros(size), -np.ones(size), np.ones(size))
        self._listed = np.zeros(0, dtype=np.int64)

    def effect(self, injection_mw: Floats) -> Floats:
        """What these further injections add to each excess."""
        surplus_mw, flow_mw = self.network.by_island(injection_mw), self.network.flow_changes(injection_mw)
        return np.concatenate([surplus_mw, -surplus_mw, flow_mw, -flow_mw])

    def by_bus(self, weights: Floats) -> Floats:
        """What one MW at each bus adds to a weighted sum of the excesses: the transpose of `effect`."""
        islands, lines = weights[: self.balances].reshape(2, -1), weights[self.balances :].reshape(2, -1)
        energy: Floats = (islands[0] - islands[1])[self.network.island]
        return energy + self.network.sensitivity(lines[0] - lines[1])

    def factors(self, limits: Ints) -> Floats:
        """The same for each of these limits alone, with shape (limits, buses)."""
        return np.array([self.by_bus(self.only(limit)) for limit in limits.tolist()])

    def only(self, limit: int) -> Floats:
        """Weights that pick one limit."""
        weights = np.zeros(len(self._middle_mw))
        weights[limit] = 1
        return weights

    def worst(self, weights: Floats, part: Slice) -> Floats:
        """The excesses of the pattern in this part of the set that has their highest weighted sum."""
        box, least_mw, most_mw = self._box, np.full(len(weights), -np.inf), self._allowed_mw.copy()
        for limit, low_mw, high_mw in part.cuts:
            least_mw[limit], most_mw[limit] = max(least_mw[limit], low_mw), min(most_mw[limit], high_mw)
        self.program.set_cost(-self.by_bus(weights)[box.varying] * box.radius_mw)
        injection_mw = np.zeros(self.network.bus_count)
        while True:
            listed, middle_mw = self._listed, self._middle_mw[self._listed]
            self.program.set_row_bounds(least_mw[listed] - middle_mw, most_mw[listed] - middle_mw)
            injection_mw[box.varying] = self.program.solve() * box.radius_mw
            excess_mw = self._middle_mw + self.effect(injection_mw)
            limited = np.isfinite(excess_mw)
            excess_mw[~limited] = 0.0
            broken = most_violated(limited * np.maximum(excess_mw - most_mw, least_mw - excess_mw), listed)
            if not len(broken):
                return np.where(limited, excess_mw, -np.inf)
            free = np.full(len(broken), np.inf)
            self.program.add_rows(self.factors(broken)[:, box.varying] * box.radius_mw, -free, free)
            self._listed = np.append(listed, broken)


def most_violated(beyond_mw: Floats, listed: Ints) -> Ints:
    """The limits that are broken most, of those that are not listed yet."""
    unlisted = beyond_mw > LP_ERROR_MW
    unlisted[listed] = False
    broken = np.flatnonzero(unlisted)
    return broken[np.argsort(-beyond_mw[broken], kind="stable")[:_ROWS_AT_ONCE]]


def weighted(weights: Floats, excess_mw: Floats) -> float:
    """A weighted sum of excesses, in which a limit without weight may be infinitely far."""
    return float(weights[weights > 0] @ excess_mw[weights > 0])
