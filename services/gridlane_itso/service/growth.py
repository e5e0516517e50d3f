"""What a fleet of another size draws at a flat price, with parked vehicles charging as they come."""

from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.network.costs import Curves
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.results.readout import Solution
from gridlane_itso.service.prices import price_table
from gridlane_itso.service.settling import settle
from gridlane_shared.arrays import Floats

_TOLERANCE = Tolerance(relative=1e-7)


class _Crowded(Objective):
    """Twice the trips meet the delays that the same trips would on half the capacity."""

    def __init__(self, graph: ExtendedGraph, prices: Floats, scale: float) -> None:
        super().__init__(graph, prices, built=np.zeros(len(graph.model.stations)))
        self._scale = scale

    def curves(self, period: int, state: Assignment) -> Curves:
        curves = super().curves(period, state)
        return replace(curves, capacity=curves.capacity / self._scale)


class Growth:
    """The trips stay as they are and the capacities shrink, so each size starts from the one before."""

    def __init__(self, model: RoadModel, price: float) -> None:
        self._prices = price_table(model, price)
        self._fleets = ParkedFleets(model)
        self._schedule = self._fleets.unmanaged()
        self._search = checked_search(model) if model.stations and model.has_batteries else None
        self._last: Solution | None = None

    def shape_mw(self, scale: float) -> Floats:
        """By point and period: the demand at this `demand_scale`, divided by it."""
        if self._search is None:
            return self._schedule.demand_mw
        objective = _Crowded(self._search.graph, self._prices, scale)
        self._last = settle(
            self._search, self._fleets, objective, _TOLERANCE, self._last, fixed=self._schedule
        )
        return self._last.demand_mw()
