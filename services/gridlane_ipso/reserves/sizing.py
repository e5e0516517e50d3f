"""From bounds on the violations (29) to a purchase of reserves."""

import math
from dataclasses import replace
from functools import cached_property
from typing import get_args

import numpy as np

from gridlane_ipso.market.grid import Grid
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.dispatch import Dispatch
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_ipso.results import ReserveMethod, ReserveResult
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import Problem, RequestError, suggestion
from gridlane_shared.wire import AGREED_MW, LARGEST

_MOST_GAINS = 1200
"""The most reserve buses times varying buses for the affine rule."""

_MOST_GAINS_IN_ROUNDS = 250
"""A run buys many sizes, so it affords the affine rule only on smaller grids."""

_SIZES_PER_DOUBLING = 4
_WATTS_PER_MW = 1e6
_MOST_NAMED = 5

ONE_PERIOD_ONLY = Problem(
    "reserves are sized for a single period, and this grid has several",
    "Leave the reserves out, or take [time] out of the scenario",
)


class InfeasibleGridError(RequestError):
    """Reserves were asked of a grid that can serve no demand."""

    exit_status = 3


def missing_data(model: GridModel) -> list[Problem]:
    """What reserves need and the owner's file lacks."""
    if model.horizon.periods > 1:
        return [replace(ONE_PERIOD_ONLY, file=model.source)]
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


class ReserveSizer:
    """Sizes one grid's reserves. It remembers only what any caller would compute, so threads may share it."""

    def __init__(self, grid: Grid, base: Dispatch) -> None:
        model = grid.model
        if model.horizon.periods > 1:
            raise RequestError(ONE_PERIOD_ONLY)
        if model.reserve_price is None or missing_data(model):
            raise RequestError(_missing_for_peer(model))
        if base.shortage.hopeless:
            cause = (
                "infeasible: the grid cannot serve its own load, so there is no dispatch to hold reserves for"
            )
            raise InfeasibleGridError(Problem(cause, "A dispatch shows what it lacks"))
        self._grid, self._base, self._price = grid, base, model.reserve_price
        self.box = Box(grid)
        self._stock: dict[tuple[ReserveMethod, float], ReserveResult] = {}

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
        return self._purchase(imbalance_mw, overload_mw, method, _MOST_GAINS)

    def cover(self, bound_mw: float, method: ReserveMethod) -> ReserveResult:
        """The reserves for the next standard size at or above a bound on both violations."""
        doublings = math.log2(max(bound_mw, AGREED_MW) / AGREED_MW)
        size_mw = AGREED_MW * 2 ** (math.ceil(doublings * _SIZES_PER_DOUBLING) / _SIZES_PER_DOUBLING)
        size_mw = min(size_mw, self.box.worst_violation_mw)
        if (method, size_mw) not in self._stock:
            self._stock[method, size_mw] = self._purchase(size_mw, size_mw, method, _MOST_GAINS_IN_ROUNDS)
        return self._stock[method, size_mw]

    @cached_property
    def multiplier_distance(self) -> float:
        """The bound on the norm in (30), from the multipliers at which dual decomposition starts."""
        from gridlane_ipso.reserves.mpec import farthest_multipliers

        assert self._base.pricing is not None
        return farthest_multipliers(self._grid, self.box, self._base.pricing.multipliers)

    def _purchase(
        self, imbalance_mw: float, overload_mw: float, method: ReserveMethod, most_gains: int
    ) -> ReserveResult:
        reserve_mw = self._solve(Uncertainty(self.box, imbalance_mw, overload_mw), method, most_gains)
        # Whole watts, rounded so that a lower estimate stays one and a cover stays a cover.
        watts = np.round(reserve_mw * _WATTS_PER_MW, 2)
        reserve_mw = np.maximum(np.floor(watts) if method == "sampled" else np.ceil(watts), 0) / _WATTS_PER_MW
        return ReserveResult(
            method=method,
            imbalance_mw=imbalance_mw,
            overload_mw=overload_mw,
            total_mw=round(float(reserve_mw.sum()), 6),
            cost=float(self._price @ reserve_mw),
            by_bus=dict(zip(map(str, self._grid.model.buses.ids), reserve_mw.tolist(), strict=True)),
        )

    def _solve(self, uncertainty: Uncertainty, method: ReserveMethod, most_gains: int) -> Floats:
        if not len(self.box.varying) or uncertainty.imbalance_mw == uncertainty.overload_mw == 0:
            return np.zeros(len(self._price))
        # Among reserves of equal cost, the small extra price picks the fewest MW.
        weight = self._price / (self._price.max() or 1.0) + 1e-6
        if method == "conservative":
            from gridlane_ipso.reserves.rules import conservative

            return conservative(uncertainty, weight, most_gains)
        from gridlane_ipso.reserves.corners import exact, sampled

        return (exact if method == "exact" else sampled)(uncertainty, weight)


def _missing_for_peer(model: GridModel) -> Problem:
    needs = [f'a max_mw for "{point.name}"' for point in model.points if point.max_mw is None][:_MOST_NAMED]
    if model.reserve_price is None or np.isnan(model.reserve_price).any():
        needs.append("a reserve_price")
    return Problem(f"reserves need {' and '.join(needs)}", "Ask the grid's owner to add what is missing")
