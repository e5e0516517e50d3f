"""One run of the road operator: the calls that a coordinator makes."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from gridlane_itso.assignment.horizon.least_bill import least_demand_mw
from gridlane_itso.assignment.horizon.objective import Objective, Penalty
from gridlane_itso.assignment.horizon.regret import NEAR_ENOUGH, bound_regret
from gridlane_itso.assignment.horizon.sensitivity import unsettled
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.results import RoadResult
from gridlane_itso.results.readout import Solution, road_result
from gridlane_itso.service.settling import settle
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import Problem, RequestError
from gridlane_shared.wire import require_points
from gridlane_shared.wire.v2 import Demand, LeastDemand, PriceOffer, Prices, Proposal, Regret

SINGLE_ANSWER = Tolerance(relative=1e-10)
_COMPARISON = Tolerance(relative=1e-7)

NO_BOUND = 1e30
"""The regret where loops could earn any amount."""

_SMALL_STATION = 1e-2
"""Below this share of the bill, a station's queue tightens the tolerance in proportion."""
OF_SMALLEST_QUEUE = 1e-4
"""A gap below this share of a station's waiting pins its value down to about 1%."""

_PRICE_DOUBT = 0.01
"""A gap can leave prices this far off. Diaries may then move many stops, so a value must bear it."""

_FEW_PAIRS = 200
"""With no more pairs than this, a search is too cheap to be worth skipping."""


class RoadSession:
    """One run, warm from round to round. A call that fails leaves it as it was."""

    def __init__(self, search: PathSearch, fleets: ParkedFleets, tolls: TollRule) -> None:
        self._search, self._graph, self._model = search, search.graph, search.graph.model
        self._fleets, self._tolls = fleets, tolls
        self._latest: Solution | None = None
        self._solve_seconds = 0.0

    def demand(self, request: PriceOffer) -> Demand:
        """The cheapest travel and charging (12) at these prices."""
        prices = from_wire(self._model, "prices", request.prices)
        return self._move(Objective(self._graph, prices, self._tolls), request.tolerance)

    def admm_step(self, request: Proposal) -> Demand:
        """The same with a penalty on each point's distance from its target."""
        prices, target_mw, rho = (
            from_wire(self._model, field, getattr(request, field)) for field in ("prices", "target_mw", "rho")
        )
        objective = Objective(self._graph, prices, self._tolls, penalty=Penalty(target_mw, rho))
        skips = bool(self._latest) and self._model.horizon.periods > 1 and self._graph.pairs > _FEW_PAIRS
        return self._move(objective, request.tolerance, skip_searches=skips)

    def least_demand(self, request: Prices) -> LeastDemand:
        """The demand with the smallest bill, whatever it then takes in time or wear."""
        weights = from_wire(self._model, "prices", request.prices)
        try:
            demand_mw = least_demand_mw(self._search, weights) + self._fleets.least(weights).demand_mw
        except EndlessLoopError:
            return LeastDemand(status="unbounded", demand_mw={})
        return LeastDemand(status="optimal", demand_mw=by_point(self._model, demand_mw))

    def regret(self, request: PriceOffer) -> Regret:
        """An upper bound on what the latest demand loses at these prices. That demand stays as it is."""
        prices, latest = from_wire(self._model, "prices", request.prices), self._latest
        if latest is None:
            raise RequestError(Problem("this run has no demand yet", "Ask for a demand before its regret"))
        fleets, objective = self._fleets, Objective(self._graph, prices, self._tolls)

        def in_queues(state: Assignment) -> float:
            if not fleets.join_queues:
                return 0.0
            return fleets.regret(latest.schedule, prices, objective.queues(state).at(state.diary_stops.T).T)

        with self._timed():
            parked = 0.0 if fleets.join_queues else fleets.regret(latest.schedule, prices)
            left = max(request.tolerance - parked, NEAR_ENOUGH * parked)
            bound = bound_regret(self._search, latest.assignment, objective, left, in_queues)
        dollars = min(bound.dollars + parked, NO_BOUND)
        spending = bound.spending + self._bill(prices, latest.schedule.demand_mw)
        self._latest = replace(
            latest,
            assignment=bound.assignment,
            prices=prices,
            relative_gap=dollars / spending if spending else 0.0,
            converged=dollars <= max(request.tolerance, SINGLE_ANSWER.allowed(spending)),
        )
        return Regret(regret=dollars)

    def result(self, selfish: bool = False) -> RoadResult | None:
        """The latest flows in full, if there are any. `selfish` adds the equilibrium without tolls."""
        latest, untolled = self._latest, None
        if latest is None:
            return None
        if self._smallness < 1 or self._fleets.join_queues:
            tolerance = Tolerance(OF_SMALLEST_QUEUE * self._model.smallest_queue)
            nudge = self._fleets.join_queues * np.random.default_rng(0).choice([-1, 1], latest.prices.shape)
            objective = Objective(self._graph, latest.prices * (1 + _PRICE_DOUBT * nudge), self._tolls)
            closer = self._settle(objective, tolerance)
            latest = replace(latest, unsettled=unsettled(latest.assignment, closer.assignment))
        if selfish:
            objective = Objective(self._graph, latest.prices, "none", built=latest.assignment.built)
            fixed = None if self._fleets.join_queues else latest.schedule
            untolled = self._settle(objective, _COMPARISON, fixed=fixed)
        return road_result(latest, self._fleets, self._solve_seconds, untolled)

    @property
    def _smallness(self) -> float:
        """1, or less if some station is small beside the fleet. No coordinator can see that from the MW."""
        bill = self._bill(self._latest.prices, self._latest.demand_mw()) if self._latest else 0.0
        smallest, usual = self._model.smallest_queue, _SMALL_STATION * bill
        return smallest / usual if smallest < usual else 1.0

    def _bill(self, prices: Floats, demand_mw: Floats) -> float:
        return self._model.horizon.period_hours * float(np.abs(prices * demand_mw).sum())

    def _settle(self, objective: Objective, tolerance: Tolerance, **options: Any) -> Solution:
        return settle(self._search, self._fleets, objective, tolerance, self._latest, **options)

    def _move(self, objective: Objective, dollars: float, *, skip_searches: bool = False) -> Demand:
        tolerance = Tolerance(dollars * self._smallness)
        with self._timed():
            self._latest = self._settle(objective, tolerance, skip_searches=skip_searches)
        return Demand(demand_mw=by_point(self._model, self._latest.demand_mw()))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._solve_seconds += time.perf_counter() - started


def from_wire(model: RoadModel, field: str, values: Mapping[str, Sequence[float]]) -> Floats:
    """A field of a request, by point and period."""
    require_points(field, values, model.points, every=True)
    for point, own in values.items():
        if len(own) != model.horizon.periods:
            cause = f'"{point}" has {len(own)} values, and this operator covers {model.horizon}'
            raise RequestError(Problem(cause, "Give one for each period", where=field))
    return model.horizon.array(values[point] for point in model.points)


def by_point(model: RoadModel, values: Floats) -> dict[str, list[float]]:
    """An array by point and period, as a reply takes it."""
    return dict(zip(model.points, values.tolist(), strict=True))
