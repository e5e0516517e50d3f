"""The road operator as its peers see it: prices in, MW out."""

import time
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.results import RoadResult
from gridlane_itso.results.readout import Solution, road_result
from gridlane_itso.service.prices import GivenPrices, price_table
from gridlane_itso.service.session import OF_SMALLEST_QUEUE, SINGLE_ANSWER, RoadSession, by_point, from_wire
from gridlane_itso.service.settling import settle
from gridlane_itso.tolls import TollRule, require_sound_building
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.wire.v2 import Demand, Prices

_RESPONSE_GAP = 1e-8


class RoadOperator:
    """A model made ready for solving. Its runs hold their own flows, so threads may share it."""

    def __init__(self, model: RoadModel, tolls: TollRule = "all") -> None:
        """Raises `InputError` if a trip has no route, or none within a battery's range."""
        if tolls not in get_args(TollRule):
            raise InputError(
                Problem(f'"{tolls}" is no toll rule', "Use all, stations or none", where="tolls")
            )
        require_sound_building(model, tolls)
        self.model, self.tolls = model, tolls
        self.points = model.points
        self._search, self._fleets = checked_search(model), ParkedFleets(model)
        self._last_response: Solution | None = None

    def demand(self, request: Prices) -> Demand:
        """The best answer (12) to these prices, solved afresh."""
        prices = from_wire(self.model, "prices", request.prices)
        objective = Objective(self._search.graph, prices, self.tolls)
        solution = settle(self._search, self._fleets, objective, SINGLE_ANSWER, refuse_loops=True)
        return Demand(demand_mw=by_point(self.model, solution.demand_mw()))

    def respond(
        self,
        prices: GivenPrices,
        parked: Literal["cheapest", "unmanaged"] = "cheapest",
        *,
        build: bool = False,
    ) -> RoadResult:
        """What happens at fixed prices. Each call starts from the one before.

        With `build`, stations are expanded where that saves more than it costs.
        Parked groups and diaries each take their least bill, or charge at full power from arrival.
        """
        table, fleets, started = price_table(self.model, prices), self._fleets, time.perf_counter()
        unbuilt, start = np.zeros(len(self.model.stations)), self._last_response
        objective = Objective(self._search.graph, table, self.tolls, built=None if build else unbuilt)
        tolerance = Tolerance(relative=_RESPONSE_GAP, most=OF_SMALLEST_QUEUE * self.model.smallest_queue)
        start = start and replace(start, assignment=replace(start.assignment, built=unbuilt))
        fixed = fleets.unmanaged() if parked == "unmanaged" else None
        self._last_response = solution = settle(
            self._search, fleets, objective, tolerance, start, fixed=fixed
        )
        return road_result(solution, fleets, time.perf_counter() - started)

    def open_session(self) -> RoadSession:
        """The state of one run."""
        return RoadSession(self._search, self._fleets, self.tolls)
