"""From bounds on the violations (29) to a purchase of reserves."""

import math
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from gridlane_ipso.market.grid import Grid
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.dispatch import Dispatch
from gridlane_ipso.reserves.departures import Plan
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_ipso.results import ReserveMethod, ReserveResult
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import Problem, RequestError, suggestion
from gridlane_shared.wire import AGREED_MW, LARGEST

_SIZES_PER_DOUBLING = 4
_WATTS_PER_MW = 1e6
_MOST_NAMED = 5


class InfeasibleGridError(RequestError):
    """Reserves were asked of a grid that can serve no demand."""

    exit_status = 3


def missing_data(model: GridModel) -> list[Problem]:
    """What reserves need and the owner's file lacks."""
    problems = [
        Problem(
            f'reserves need a max_mw for the point "{point.name}"',
            "Give the most MW that it may draw",
            model.source,
            f"points[{number}].max_mw",
        )
        for number, point in enumerate(model.points, 1)
        if point.max_mw is None
    ]
    if model.reserve_price is None:
        mend = "Set it in grid.toml, in dollars per MW, such as reserve_price = 55"
        problems.append(Problem("reserves need a reserve_price", mend, model.source))
    elif len(unpriced := model.buses.ids[np.isnan(model.reserve_price)]):
        more = f" and {len(unpriced) - _MOST_NAMED:,} more" if len(unpriced) > _MOST_NAMED else ""
        cause = f"there is no price for bus {', '.join(map(str, unpriced[:_MOST_NAMED]))}{more}"
        problems.append(Problem(cause, "Price every bus, or give one number", model.source, "reserve_price"))
    return problems


class _Purchase(NamedTuple):
    """The reserves for one period."""

    imbalance_mw: float
    overload_mw: float
    reserve_mw: Floats
    least_mw: float
    least_cost: float


class ReserveSizer:
    """Sizes one grid's reserves. It remembers only what any caller would compute, so threads may share it."""

    def __init__(self, grid: Grid, base: Dispatch) -> None:
        model = grid.model
        if model.reserve_price is None or missing_data(model):
            raise RequestError(_missing_for_peer(model))
        if base.shortage.hopeless:
            cause = (
                "infeasible: the grid cannot serve its own load, so there is no dispatch to hold reserves for"
            )
            raise InfeasibleGridError(Problem(cause, "A dispatch shows what it lacks"))
        self._grid, self._base, self._price = grid, base, model.reserve_price
        assert base.operation is not None
        self.boxes = [Box.of_limits(grid, period, base.operation.offer_mw) for period in range(grid.periods)]
        self._stock: dict[tuple[ReserveMethod, int, float], _Purchase] = {}

    def size(self, imbalance_mw: float, overload_mw: float, method: ReserveMethod) -> ReserveResult:
        """The reserves for exactly these bounds."""
        if method not in get_args(ReserveMethod):
            mend = suggestion(method, get_args(ReserveMethod)) or "Use conservative, exact or sampled"
            raise RequestError(Problem(f'there is no method "{method}"', mend, where="method"))
        wrong = [
            Problem(f"{mw:g} is no bound", f"Give the MW as a number from 0 to {LARGEST:,.0f}", where=name)
            for name, mw in (("imbalance", imbalance_mw), ("overload", overload_mw))
            if not 0 <= mw <= LARGEST
        ]
        if wrong:
            raise RequestError(*wrong)
        sets = (Uncertainty(box, imbalance_mw, overload_mw) for box in self.boxes)
        return self._result(method, [self._purchase(one, method) for one in sets])

    def cover(self, bound_mw: Floats, method: ReserveMethod) -> ReserveResult:
        """In each period, the reserves for the next standard size at or above a bound on both violations."""
        bought = []
        for period, box in enumerate(self.boxes):
            doublings = math.log2(max(bound_mw[period], AGREED_MW) / AGREED_MW)
            size_mw = AGREED_MW * 2 ** (math.ceil(doublings * _SIZES_PER_DOUBLING) / _SIZES_PER_DOUBLING)
            size_mw = min(size_mw, box.worst_violation_mw)
            if (key := (method, period, size_mw)) not in self._stock:
                self._stock[key] = self._purchase(Uncertainty(box, size_mw, size_mw), method)
            bought.append(self._stock[key])
        return self._result(method, bought)

    def cover_departures(self, plan: Plan, bound_mw: Floats, method: ReserveMethod) -> ReserveResult:
        """In each period, the reserves for vehicles that stray from a plan by up to a bound."""
        sets = (plan.uncertainty(self._grid, period, mw) for period, mw in enumerate(bound_mw.tolist()))
        return self._result(method, [self._purchase(one, method) for one in sets])

    @cached_property
    def multiplier_distance(self) -> float:
        """The bound on the norm in (30), from the multipliers at which dual decomposition starts."""
        from gridlane_ipso.reserves.mpec import farthest_multipliers

        if len(self.boxes) > 1:
            raise RequestError(Problem("the paper's bound holds for one period", "Use the bound observed"))
        assert self._base.pricing is not None
        return farthest_multipliers(self._grid, self.boxes[0], self._base.pricing.multipliers)

    def _purchase(self, uncertainty: Uncertainty, method: ReserveMethod) -> _Purchase:
        from gridlane_ipso.reserves.master import MasterProblem
        from gridlane_ipso.reserves.methods import METHODS

        # Among reserves of equal cost, the small extra price picks the fewest MW.
        master = MasterProblem(self._price / (self._price.max() or 1.0) + 1e-6)
        reserve_mw = master.cheapest_mw
        if len(uncertainty.box.varying) and max(uncertainty.imbalance_mw, uncertainty.overload_mw) > 0:
            reserve_mw = METHODS[method](uncertainty, master)
        # Whole watts, rounded so that a lower estimate stays one and a cover stays a cover.
        watts = np.round(reserve_mw * _WATTS_PER_MW, 2)
        reserve_mw = np.maximum(np.floor(watts) if method == "sampled" else np.ceil(watts), 0) / _WATTS_PER_MW
        least_mw, least_cost = (
            min(master.least(price), float(price @ reserve_mw))
            for price in (np.ones(len(reserve_mw)), self._price)
        )
        return _Purchase(uncertainty.imbalance_mw, uncertainty.overload_mw, reserve_mw, least_mw, least_cost)

    def _result(self, method: ReserveMethod, bought: list[_Purchase]) -> ReserveResult:
        horizon, hours = self._grid.model.horizon, self._grid.model.horizon.period_hours
        imbalance_mw, overload_mw, reserve_mw, least_mw, least_cost = map(np.array, zip(*bought, strict=True))
        total_mw = reserve_mw.sum(axis=1).round(6)
        return ReserveResult(
            method=method,
            imbalance_mw=float(imbalance_mw.max()),
            overload_mw=float(overload_mw.max()),
            total_mw=horizon.figure(total_mw),
            cost=hours * float((reserve_mw @ self._price).sum()),
            by_bus=horizon.figures(self._grid.model.buses.labels, reserve_mw.T),
            lower_bound_mw=horizon.figure(np.minimum(least_mw, total_mw)),
            lower_bound_cost=hours * float(least_cost.sum()),
        )


def _missing_for_peer(model: GridModel) -> Problem:
    needs = [f'a max_mw for "{point.name}"' for point in model.points if point.max_mw is None][:_MOST_NAMED]
    if model.reserve_price is None or np.isnan(model.reserve_price).any():
        needs.append("a reserve_price")
    return Problem(f"reserves need {' and '.join(needs)}", "Ask the grid's owner to add what is missing")
