"""What a solve minimises. The optimum (12), the equilibrium (19) and the ADMM step differ only here."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.network.costs import Curves, dot, driver_curves, minute_curves
from gridlane_itso.assignment.network.expansion import Expansion
from gridlane_itso.assignment.network.graph import KWH_PER_MWH, ExtendedGraph
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Penalty:
    """``rho / 2 * (demand - target_mw)^2`` for each hour, by point and period.

    The demand is that of trips, parked groups and diaries together.
    """

    target_mw: Floats
    rho: Floats


FleetAnswer = Callable[[Assignment], tuple[Floats, Floats]]
"""The best MW and stops of parked groups and diaries, given the trips' own."""


class Objective:
    """The Beckmann potential whose lowest point is the drivers' equilibrium under a toll rule.

    With tolls everywhere it is the true cost of travel, charging and building.
    """

    def __init__(
        self,
        graph: ExtendedGraph,
        prices: Floats,
        tolls: TollRule = "all",
        *,
        penalty: Penalty | None = None,
        charges: Floats | None = None,
        built: Floats | None = None,
    ) -> None:
        """`prices` are $/MWh by point and period, and `charges` fixed dollars by resource and period.

        What is `built` at each station is chosen in the solve, unless it is given.
        """
        self.built = np.zeros(len(graph.model.stations)) if built is None else built
        self.graph, self.prices, self.penalty, self._charges = graph, prices, penalty, charges
        charged, periods = tolled(graph, tolls), range(graph.model.horizon.periods)
        by_links = {
            links: driver_curves(graph, np.zeros(len(prices)), period).marginal(charged)
            for links, period in {graph.model.links_in(period): period for period in periods}.items()
        }
        self._curves = [by_links[graph.model.links_in(period)] for period in periods]
        expands = built is None and any(station.expand_capacity for station in graph.model.stations)
        self.building = Expansion(graph, minute_curves(graph)) if expands else None
        self.tolls = tolls
        self.fleets: FleetAnswer | None = None

    def sharing_with(self, fleets: FleetAnswer) -> Self:
        """The same, with fleets that share the penalty or the queues."""
        joint = copy(self)
        joint.fleets = fleets
        return joint

    def queues(self, state: Assignment) -> Curves:
        """What a diary's stop costs, for loads by period and station, with the trips held still."""
        queues = self.graph.queues
        curves = self._curves[0].enlarged(queues, state.built).part(queues)
        fees = 0.0 if self._charges is None else self._charges[queues].T
        return replace(
            curves, base=curves.base + fees, background=(state.load()[queues] - state.diary_stops).T
        )

    def curves(self, period: int, state: Assignment) -> Curves:
        """The potential's slopes in one period, in $/h, with the stations and parked vehicles held still."""
        points, prices, curves = self.graph.points, self.prices[:, period], self._curves[period]
        base, rise = curves.base.copy(), curves.rise.copy()
        if self.penalty:
            rho = self.penalty.rho[:, period]
            prices = prices - rho * (self.penalty.target_mw[:, period] - state.parked_mw[:, period])
            rise[points] = rho / KWH_PER_MWH**2
        base[points] = prices / KWH_PER_MWH
        if self._charges is not None:
            base += self._charges[:, period]
        curves = replace(curves, base=base, rise=rise).enlarged(self.graph.queues, state.built)
        if not state.diary_stops[:, period].any():
            return curves
        background = np.zeros(len(base))
        background[self.graph.queues] = state.diary_stops[:, period]
        return replace(curves, background=background)

    def value(self, state: Assignment) -> float:
        """The potential in dollars. Of parked groups and diaries it holds only their time in queues."""
        alone = replace(state, parked_mw=0 * state.parked_mw, diary_stops=0 * state.diary_stops)
        per_hour = sum(self.curves(period, alone).area(own) for period, own in enumerate(state.load().T))
        dollars = self.graph.model.horizon.period_hours * per_hour
        return dollars + (dot(self.building.price, state.built) if self.building else 0.0)


def tolled(graph: ExtendedGraph, tolls: TollRule) -> Bools:
    """By resource, whether the rule charges for it."""
    charged = np.full(graph.resources, tolls == "all")
    charged[graph.queues] = tolls != "none"
    return charged
