"""The road operator as its peers see it: prices in, MW out."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from gridlane_itso.assignment.costs import Curves, driver_curves, penalised_curves, system_curves
from gridlane_itso.assignment.equilibrium import Tolerance, cheapest_flows, first_flows, solve
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.assignment.regret import bound_regret
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.assignment.warmup import load_kernels
from gridlane_itso.model import RoadModel
from gridlane_itso.results import RoadResult
from gridlane_itso.results.readout import Solution, optimal_tolls, road_result
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import Problem, RequestError
from gridlane_shared.wire import require_points
from gridlane_shared.wire.v1 import Demand, LeastDemand, PriceOffer, Prices, Proposal, Regret

_SINGLE_ANSWER = Tolerance(relative=1e-10)
_COMPARISON = Tolerance(relative=1e-7)

_TIE_BREAK = 1e-10
"""What `least_demand` adds to each weight and charges for a km, so that no plan wastes what is free."""


class RoadOperator:
    """A model made ready for solving. It holds no flows, so threads may share it."""

    def __init__(self, model: RoadModel) -> None:
        """Raises `InputError` if a trip has no route, or none within a battery's range."""
        load_kernels(charging=model.has_batteries)
        self.model = model
        self.points = model.points
        self._search = checked_search(model)

    def demand(self, request: Prices) -> Demand:
        """The system optimum (12) at these prices, solved afresh."""
        search, prices = self._search, _by_point(self.points, "prices", request.prices)
        last = solve(search, first_flows(search, prices), system_curves(search.graph, prices), _SINGLE_ANSWER)
        return Demand(demand_mw=search.graph.demand_mw(last.flows.load))

    def open_session(self) -> "RoadSession":
        """The state of one run."""
        return RoadSession(self._search)


class RoadSession:
    """One run, warm from round to round. A call that fails leaves it as it was."""

    def __init__(self, search: PathSearch) -> None:
        self._search, self._graph = search, search.graph
        self._points = search.graph.model.points
        self._latest: Solution | None = None
        self._solve_seconds = 0.0

    def demand(self, request: PriceOffer) -> Demand:
        """The system optimum (12) at these prices."""
        prices = _by_point(self._points, "prices", request.prices)
        return self._move(prices, system_curves(self._graph, prices), request.tolerance, bounded=False)

    def admm_step(self, request: Proposal) -> Demand:
        """The system optimum with a penalty on each point's distance from its target."""
        prices = _by_point(self._points, "prices", request.prices)
        target_mw = _by_point(self._points, "target_mw", request.target_mw)
        curves = penalised_curves(self._graph, prices, target_mw, _by_point(self._points, "rho", request.rho))
        return self._move(prices, curves, request.tolerance, bounded=True)

    def least_demand(self, request: Prices) -> LeastDemand:
        """The demand with the smallest bill, whatever the trips then take in time."""
        graph, weights = self._graph, _by_point(self._points, "prices", request.prices)
        unit_cost = np.zeros(graph.resources)
        unit_cost[graph.points] = weights / (np.abs(weights).max(initial=0) or 1) + _TIE_BREAK
        unit_cost[graph.links] = _TIE_BREAK * graph.km / (graph.km.max() or 1)
        try:
            flows = cheapest_flows(self._search, unit_cost)
        except EndlessLoopError:
            return LeastDemand(status="unbounded", demand_mw={})
        return LeastDemand(status="optimal", demand_mw=graph.demand_mw(flows.load))

    def regret(self, request: PriceOffer) -> Regret:
        """An upper bound on what the latest flows lose at these prices. The flows stay as they are."""
        prices = _by_point(self._points, "prices", request.prices)
        if self._latest is None:
            raise RequestError(Problem("this run has no demand yet", "Ask for a demand before its regret"))
        flows = self._latest.flows
        with self._timed():
            bound = bound_regret(self._search, flows, system_curves(self._graph, prices), request.tolerance)
        relative_gap = bound.dollars / bound.spending if bound.spending else 0.0
        converged = bound.dollars <= max(request.tolerance, _SINGLE_ANSWER.allowed(bound.spending))
        self._latest = Solution(flows.with_paths(bound.found), prices, relative_gap, converged)
        return Regret(regret=bound.dollars)

    def result(self, selfish: bool = False) -> RoadResult | None:
        """The latest flows in full, if there are any. `selfish` adds the equilibrium without tolls."""
        graph, latest = self._graph, self._latest
        if latest is None:
            return None
        untolled = None
        if selfish:
            last = solve(self._search, latest.flows, driver_curves(graph, latest.prices), _COMPARISON)
            untolled = Solution(last.flows, latest.prices, last.relative_gap, last.meets(_COMPARISON))
        tolls = optimal_tolls(graph, latest.flows)
        return road_result(graph, latest, tolls, "system", self._solve_seconds, untolled)

    def _move(self, prices: Floats, curves: Curves, dollars: float, *, bounded: bool) -> Demand:
        search, tolerance = self._search, Tolerance(dollars)
        with self._timed():
            start = self._latest.flows if self._latest else first_flows(search, prices)
            last = solve(search, start, curves, tolerance, bounded=bounded)
        self._latest = Solution(last.widened(), prices, last.relative_gap, last.meets(tolerance))
        return Demand(demand_mw=self._graph.demand_mw(last.flows.load))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._solve_seconds += time.perf_counter() - started


def _by_point(points: tuple[str, ...], field: str, values: Mapping[str, float]) -> Floats:
    require_points(field, values, points, every=True)
    return np.array([values[point] for point in points], np.float64)
