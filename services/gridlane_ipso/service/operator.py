"""The grid operator as its peers see it: one method for each call on the wire."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridlane_ipso.market.backends import InfeasibleError, NoAnswerError
from gridlane_ipso.market.grid import Charging, Grid, Pricing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.admm import proximal_step
from gridlane_ipso.pricing.dispatch import Dispatch, check_feasibility, priced_dispatch, require_periods
from gridlane_ipso.pricing.dual import Iterate
from gridlane_ipso.pricing.regret import bound_regret
from gridlane_ipso.reserves.departures import Plan
from gridlane_ipso.reserves.sizing import ReserveSizer, missing_data
from gridlane_ipso.results import GridResult, ReserveMethod, ReserveResult
from gridlane_shared import wire
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, RequestError
from gridlane_shared.horizon import by_period
from gridlane_shared.wire import v2

_NO_BOUND = wire.LARGEST**2
"""The regret, in dollars, that stands for one with no bound."""


class GridOperator:
    """A grid that is ready to answer. Its methods keep no state, and threads may call them at once."""

    def __init__(self, model: GridModel, reserve_method: ReserveMethod = "conservative") -> None:
        self.model = model
        self.points = model.point_names
        self.reserve_method = reserve_method
        self.grid = Grid(model)
        self._solver = solver = MarketSolver()
        self.base = priced_dispatch(
            self.grid, solver, self.grid.charging(dict.fromkeys(self.points, 0.0)), always=True
        )
        """The dispatch with no charging, or with the least that the grid needs."""

    @property
    def strictly_convex(self) -> bool:
        """Whether the explicit dual step suits: strictly convex generator costs, and no outages."""
        offers = self.grid.offers[self.grid.generation.columns.ravel()]
        return bool((offers.quadratic[offers.movable] > 0).all()) and self.model.security is None

    def open_session(self) -> "GridSession":
        """The state of one run."""
        return GridSession(self, replace(self._solver))

    def prices(self, request: v2.Demand) -> v2.Quote:
        """The prices of the dispatch (15) for this demand."""
        return self.open_session().dispatch(request)

    def reserves(
        self, imbalance_mw: float, overload_mw: float, method: ReserveMethod | None = None
    ) -> ReserveResult:
        """The reserves (32) that correct violations up to these bounds; by default, by `reserve_method`."""
        return self.sizer.size(imbalance_mw, overload_mw, method or self.reserve_method)

    def require_reserve_data(self) -> None:
        """Tell the owner of each `max_mw` or `reserve_price` that reserves need and the file lacks."""
        if problems := missing_data(self.model):
            raise InputError(*problems)

    @cached_property
    def sizer(self) -> ReserveSizer:
        """What sizes the reserves."""
        return ReserveSizer(self.grid, self.base)


class GridSession:
    """One run. The same calls in the same order give the same replies, bit for bit."""

    def __init__(self, operator: GridOperator, solver: MarketSolver) -> None:
        self._operator = operator
        self._grid = operator.grid
        self._solver = solver
        self._posted: Pricing | None = None
        self._iterate: Iterate | None = None
        self._plan: Plan | None = None
        self._outcome: Dispatch | None = None
        self._reserves: ReserveResult | None = None

    def dispatch(self, request: v2.Demand) -> v2.Quote:
        """The prices of the dispatch (15), or the shortfall."""
        with self._solving() as solver:
            self._outcome = found = priced_dispatch(
                self._grid, solver, self._charging("demand_mw", request.demand_mw)
            )
        if found.operation is not None:
            self._plan = Plan(replace(found.charging, mw=found.operation.served_mw), found.operation.offer_mw)
        shortfall_mw = found.shortage.by_period.tolist()
        if found.pricing is None:
            return v2.Quote(status="infeasible", prices={}, shortfall_mw=shortfall_mw)
        return v2.Quote(status="optimal", prices=self._post(found.pricing), shortfall_mw=shortfall_mw)

    def admm_step(self, request: v2.Proposal) -> v2.Supply:
        """The MW that the grid would deliver under the ADMM penalty, and its prices there."""
        target = self._charging("target_mw", request.target_mw)
        prices = self._values("prices", request.prices, request.target_mw)
        rho = self._values("rho", request.rho, request.target_mw)
        with self._solving() as solver:
            supply_mw, pricing, offer_mw = proximal_step(self._grid, solver, target, prices, rho)
        last_round_mw = (target.mw, self._plan.expected.mw) if self._plan else None
        self._plan = Plan(replace(target, mw=supply_mw), offer_mw, last_round_mw)
        return v2.Supply(prices=self._post(pricing), supply_mw=self._named(supply_mw))

    def shortfall(self, request: v2.Demand) -> v2.Shortfall:
        """How far a demand is from one that the grid can serve."""
        charging = self._charging("demand_mw", request.demand_mw)
        with self._solving() as solver:
            found = Dispatch(charging, check_feasibility(self._grid, solver, charging)[0])
        if not found.served:
            self._outcome = found
        return v2.Shortfall(
            status="infeasible" if found.shortage.hopeless else "optimal",
            shortfall_mw=found.shortage.by_period.tolist(),
            prices=self._named(found.shortage.slopes),
        )

    def regret(self, request: v2.Outcome) -> v2.GridRegret:
        """The grid's share of the certificate. This outcome becomes the session's result."""
        charging = self._charging("demand_mw", request.demand_mw)
        prices = self._values("prices", request.prices, request.demand_mw)
        with self._solving() as solver:
            regret, found = bound_regret(self._grid, solver, charging, prices, self._posted)
        self._outcome = found
        return v2.GridRegret(regret=min(regret, _NO_BOUND), shortfall_mw=found.shortage.by_period.tolist())

    def dual_start(self, request: v2.DualStart) -> v2.Prices:
        """Begin dual decomposition at the multipliers of the grid's own load."""
        base = self._operator.base
        if self._operator.model.price_only:
            cause = "the explicit dual step needs generators, and this grid is only a price"
            raise RequestError(Problem(cause, "Leave out the step and reserves, or use the scheme admm"))
        if self._operator.model.security is not None:
            cause = "the explicit dual step cannot price outages, and this grid must survive some"
            raise RequestError(
                Problem(cause, "Use the implicit dual step, without reserves, or the scheme admm")
            )
        if base.operation is None or base.pricing is None:
            raise _cannot_serve()
        self._iterate = Iterate.start(
            self._grid, base.pricing.multipliers, base.operation.offer_mw, request.rho
        )
        return v2.Prices(prices=self._post(base.pricing))

    def dual_step(self, request: v2.Demand) -> v2.DualStep:
        """Meet the demand with the generation (25), and move the multipliers by (26)."""
        charging_mw = self._charging("demand_mw", request.demand_mw).mw
        iterate = self._started()
        imbalance_mw, overload_mw = iterate.violations(charging_mw)
        self._iterate = iterate = iterate.advance(charging_mw)
        prices = self._post(iterate.problem.pricing(iterate.vector))
        return v2.DualStep(
            prices=prices, imbalance_mw=imbalance_mw.tolist(), overload_mw=overload_mw.tolist()
        )

    def reserves_observed(self, request: v2.Empty) -> v2.ReservePlan:
        """Reserves for the coming dual step, bounded by the last one."""
        if self._iterate is None and self._plan is not None:
            sizer, bounds_mw = self._operator.sizer, self._plan.bounds_mw(self._grid)
            held = sizer.cover_departures(self._plan, bounds_mw, self._operator.reserve_method)
            return self._held(bounds_mw, held)
        return self._hold_reserves(self._started().observed_bound)

    def reserves_paper(self, request: v2.Empty) -> v2.ReservePlan:
        """Reserves for the coming dual step, bounded by (30)."""
        return self._hold_reserves(self._started().paper_bound(self._operator.sizer.multiplier_distance))

    def result(self) -> GridResult | None:
        """The latest outcome with the latest reserves, for the owner. None until there is one."""
        if self._outcome is None:
            return None
        result = self._outcome.result(self._grid, lambda: self._operator.base)
        return result.model_copy(update={"reserves": self._reserves})

    @contextmanager
    def _solving(self) -> Iterator[MarketSolver]:
        """A call that fails leaves no trace in the session, and says nothing private."""
        solver = replace(self._solver)
        try:
            yield solver
        except NoAnswerError as error:
            if isinstance(error, InfeasibleError) and self._operator.base.shortage.mw > 0:
                raise _cannot_serve() from error
            cause = "the grid's solver cannot reach an accurate answer for these numbers"
            raise RequestError(Problem(cause, "Use prices, slopes and MW of a realistic size")) from error
        self._solver = solver

    def _hold_reserves(self, bound_mw: float | None) -> v2.ReservePlan:
        """Before the first step there is no bound but the box."""
        sizer = self._operator.sizer
        bounds_mw = np.array(
            [box.worst_violation_mw if bound_mw is None else bound_mw for box in sizer.boxes]
        )
        return self._held(bounds_mw, sizer.cover(bounds_mw, self._operator.reserve_method))

    def _held(self, bounds_mw: Floats, held: ReserveResult) -> v2.ReservePlan:
        self._reserves, total_mw = held, by_period(held.total_mw).tolist()
        return v2.ReservePlan(bound_mw=bounds_mw.tolist(), total_mw=total_mw, cost=held.cost)

    def _started(self) -> Iterate:
        if self._iterate is None:
            raise RequestError(
                Problem("dual decomposition has not begun", f"Call {v2.DUAL_START.name} first")
            )
        return self._iterate

    def _charging(self, field: str, demand_mw: v2.ByPoint) -> Charging:
        self._require_known(field, demand_mw)
        return self._grid.charging(demand_mw)

    def _values(self, field: str, values: v2.ByPoint, used: v2.ByPoint) -> Floats:
        """One value for each point in use. Values for the grid's other points are ignored."""
        self._require_known(field, values)
        needed = {name: value for name, value in values.items() if name in used}
        wire.require_points(field, needed, used, every=True)
        return self._grid.by_point(needed)

    def _require_known(self, field: str, values: v2.ByPoint) -> None:
        wire.require_points(field, values, self._operator.points, every=False)
        for name, row in values.items():
            if len(row) != self._grid.periods:
                require_periods(field, name, row, self._operator.model.horizon)

    def _post(self, pricing: Pricing) -> dict[str, list[float]]:
        self._posted = pricing
        return self._named(pricing.prices)

    def _named(self, values: Floats) -> dict[str, list[float]]:
        return dict(
            zip(self._operator.points, np.clip(values, -wire.LARGEST, wire.LARGEST).tolist(), strict=True)
        )


def size_reserves(
    model: GridModel, imbalance_mw: float, overload_mw: float, method: ReserveMethod = "conservative"
) -> ReserveResult:
    """The reserves (32) that can correct this imbalance in each island and this overload on each line."""
    if problems := missing_data(model):
        raise InputError(*problems)
    return GridOperator(model, method).reserves(imbalance_mw, overload_mw)


def _cannot_serve() -> RequestError:
    cause = "the grid cannot meet its limits with any demand at these points"
    return RequestError(Problem(cause, f"Call {v2.SHORTFALL.name} to learn how much is missing"))
