"""Whether an operator still has the data behind a journal whose numbers it no longer repeats.

Two solvers may differ in their last digits, stop at different places within a tolerance, or pick different
prices where several are right. So replies are not compared. An old reply says that certain MW go with certain
prices. The operator is asked for an ADMM step aimed at just that pair, and stays there if it is still true.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np

from gridlane_coordinator.transport.remote import ChangedError, RemoteOperator
from gridlane_coordinator.transport.replies import RefusalError
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_MW, LARGEST, Call, ReplyT, RequestT, trade, v2

DIGITS = 2e-4
"""The share of the largest price or MW by which two solvers' answers to one question may differ."""
ROAD_SAMPLES, GRID_SAMPLES = 2, 8
"""How many old replies of each kind are checked, from the first to the last. Road solves are slow."""
STIFFNESS = (1.0, 100.0)
"""Slopes, as multiples of price over MW. A soft step finds other costs, and a stiff one other totals."""
LEAST_TOLERANCE = 1e-4


class Recheck:
    """Puts the journal's old replies to an operator, in a run of their own."""

    def __init__(self, operator: RemoteOperator, paths: Iterable[str]) -> None:
        self._operator = operator
        self._paths = list(paths)
        self._rounds = count()

    def roads(self) -> None:
        """Raise `ChangedError` unless the old demands are still within their tolerance of the best."""
        for offer, answer in self._sample(v2.DEMAND, ROAD_SAMPLES):
            prices, mw = self._arrays(answer.demand_mw, offer.prices, answer.demand_mw)
            self._road_stays(list(answer.demand_mw), prices, mw, np.zeros_like(mw), offer.tolerance)
        for step, answer in self._sample(v2.ROAD_STEP, ROAD_SAMPLES):
            names = list(answer.demand_mw)
            prices, target, rho, mw = self._arrays(
                names, step.prices, step.target_mw, step.rho, answer.demand_mw
            )
            self._road_stays(names, prices + rho * (mw - target), mw, rho, step.tolerance)

    def grid(self) -> None:
        """Raise `ChangedError` unless the old shortfalls hold, and the old prices still go with their MW."""
        for demand, old in self._sample(v2.SHORTFALL, GRID_SAMPLES):
            self._same_shortfall(demand, sum(old.shortfall_mw))
        for demand, quote in self._sample(v2.DISPATCH, GRID_SAMPLES):
            if any(quote.shortfall_mw):
                self._same_shortfall(demand, sum(quote.shortfall_mw))
            elif quote.prices:
                self._seller_stays(list(demand.demand_mw), quote.prices, demand.demand_mw)
        for step, supply in self._sample(v2.GRID_STEP, GRID_SAMPLES):
            self._seller_stays(list(step.target_mw), supply.prices, supply.supply_mw)
        # Where costs are linear, a last digit decides whether a generator runs in an explicit dual step.
        if self._paths_of(v2.DUAL_START) and self._operator.strictly_convex is not False:
            self._same_dual_steps()

    def reseller(self) -> None:
        """Raise `ChangedError` unless the old prices still go with what it sold and bought."""
        for step, old in self._sample(trade.STEP, GRID_SAMPLES):
            buys = list(old.demand_mw)
            prices, target, rho, mw = self._arrays(buys, step.prices, step.target_mw, step.rho, old.demand_mw)
            paid = dict(zip(buys, (prices + rho * (mw - target)).tolist(), strict=True))
            self._seller_stays(
                list(step.target_mw), old.prices | paid, old.supply_mw | old.demand_mw, trade.STEP
            )

    def _road_stays(
        self, names: list[str], prices: Floats, mw: Floats, least_rho: Floats, dollars: float
    ) -> None:
        """An answer that loses at most ε dollars is within √(2ε) of the best, measured with the slopes."""
        tolerance = max(dollars / 16, LEAST_TOLERANCE)
        for stiffness in STIFFNESS:
            rho = np.maximum(least_rho, stiffness * _slope(prices, mw))
            with suppress(RefusalError):
                reply = self._ask(v2.ROAD_STEP, _proposal(names, prices, mw, rho, tolerance))
                (moved,) = self._arrays(names, reply.demand_mw)
                beyond = np.maximum(np.abs(moved - mw) - _blur_mw(prices, mw, rho), 0)
                distance = math.sqrt(self._operator.horizon.period_hours * float(np.sum(rho * beyond**2)))
                self._require(distance <= math.sqrt(2 * dollars) + math.sqrt(2 * tolerance))

    def _seller_stays(
        self,
        names: list[str],
        named_prices: v2.ByPoint,
        named_mw: v2.ByPoint,
        call: Call[v2.Proposal, Any] = v2.GRID_STEP,
    ) -> None:
        prices, mw = self._arrays(names, named_prices, named_mw)
        for stiffness in STIFFNESS:
            rho = np.full_like(mw, _slope(prices, mw) / stiffness)
            with suppress(RefusalError):
                reply = self._ask(call, _proposal(names, prices, mw, rho, 0.0))
                (moved,) = self._arrays(names, reply.supply_mw | getattr(reply, "demand_mw", {}))
                self._require(np.linalg.norm(moved - mw) <= np.linalg.norm(_blur_mw(prices, mw, rho)))

    def _same_shortfall(self, demand: v2.Demand, old_mw: float) -> None:
        drawn_mw = sum(abs(mw) for row in demand.demand_mw.values() for mw in row)
        now_mw = sum(self._ask(v2.SHORTFALL, demand).shortfall_mw)
        self._require(abs(now_mw - old_mw) <= AGREED_MW + DIGITS * max(drawn_mw, old_mw))

    def _same_dual_steps(self) -> None:
        start, _ = self._operator.journaled(v2.DUAL_START, self._paths_of(v2.DUAL_START)[0])
        self._ask(v2.DUAL_START, start)
        for path in self._paths_of(v2.DUAL_STEP):
            demand, old = self._operator.journaled(v2.DUAL_STEP, path)
            names = list(demand.demand_mw)
            before, now = self._arrays(names, old.prices, self._ask(v2.DUAL_STEP, demand).prices)
            self._require(np.abs(now - before).max(initial=0) <= DIGITS * np.abs(before).max(initial=1))

    def _paths_of(self, call: Call[Any, Any]) -> list[str]:
        return [path for path in self._paths if path.endswith(f"/{call.name}")]

    def _sample(self, call: Call[RequestT, ReplyT], most: int) -> Iterator[tuple[RequestT, ReplyT]]:
        paths = self._paths_of(call)
        for place in np.linspace(0, len(paths) - 1, min(most, len(paths))):
            yield self._operator.journaled(call, paths[round(place)])

    def _arrays(self, names: Iterable[str], *fields: v2.ByPoint) -> list[Floats]:
        return [self._operator.horizon.array(field[name] for name in names) for field in fields]

    def _ask(self, call: Call[RequestT, ReplyT], request: RequestT) -> ReplyT:
        return self._operator.ask(call, next(self._rounds), request)

    def _require(self, holds: object) -> None:
        if not holds:
            raise ChangedError(self._operator.name)


def _slope(prices: Floats, mw: Floats) -> float:
    return float(np.abs(prices).max(initial=1) / np.abs(mw).max(initial=1))


def _blur_mw(prices: Floats, mw: Floats, rho: Floats) -> Floats:
    """How far a step may move just because the old prices and MW were off in their last digits."""
    return np.asarray(DIGITS * (np.abs(mw).max(initial=1) + np.abs(prices).max(initial=1) / rho))


def _proposal(names: list[str], prices: Floats, mw: Floats, rho: Floats, tolerance: float) -> v2.Proposal:
    def named(values: Floats, least: float = -LARGEST) -> v2.ByPoint:
        return dict(zip(names, np.clip(values, least, LARGEST).tolist(), strict=True))

    return v2.Proposal(
        prices=named(prices), target_mw=named(mw), rho=named(rho, 1 / LARGEST), tolerance=tolerance
    )
