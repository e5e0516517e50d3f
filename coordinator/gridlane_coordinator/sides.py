"""The two sides of the market as a scheme sees them: calls that take and give vectors of entries."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gridlane_coordinator.calls import Calls
from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import GridOperator, Operator
from gridlane_coordinator.results import Bound
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST, v2

FALLBACK_PRICE = 50.0
"""The paper's first price. It serves a grid that cannot run without charging, and so has none of its own."""


class DemandSide:
    """All the road operators. Each is sent only prices, slopes and its own MW."""

    def __init__(self, operators: Sequence[Operator], entries: Entries, calls: Calls) -> None:
        self._operators = operators
        self._entries = entries
        self._calls = calls
        self._latest_mw = np.zeros(entries.size)
        self.largest_mw = np.zeros(len(entries.points))
        """The most that each point has drawn or fed back in any answer."""

    def demand(self, prices: Floats, tolerance: float) -> Floats:
        """The MW of the system optimum (12) at these prices."""
        replies = [self._calls.ask(one, v2.DEMAND, offer) for one, offer in self._offers(prices, tolerance)]
        return self._moved(replies)

    def step(self, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float) -> Floats:
        """The MW that the roads draw when prices rise by `rho` per MW above the target."""
        if len(self._operators) > 1:
            # The same line of price against MW, through a point that tells an operator nothing of the others.
            prices, target_mw = prices + rho * (self._latest_mw - target_mw), self._latest_mw
        replies = []
        for operator, part in self._parts():
            proposal = _proposal(
                self._entries,
                operator.points,
                prices[part],
                target_mw[part],
                rho[part],
                self._share(tolerance),
            )
            replies.append(self._calls.ask(operator, v2.ROAD_STEP, proposal))
        return self._moved(replies)

    def least_demand(self, weights: Floats) -> Floats | None:
        """The possible demand with the least weighted sum, or nothing if that sum has no floor."""
        replies = [
            self._calls.ask(one, v2.LEAST_DEMAND, v2.Prices(prices=offer.prices))
            for one, offer in self._offers(weights, 0.0)
        ]
        return self._joined(replies) if all(reply.status == "optimal" for reply in replies) else None

    def regret(self, prices: Floats, tolerance: float) -> float:
        """The dollars that the latest demand loses at these prices."""
        offers = self._offers(prices, tolerance)
        return sum(self._calls.ask(one, v2.ROAD_REGRET, offer).regret for one, offer in offers)

    def _parts(self) -> Iterator[tuple[Operator, slice]]:
        return zip(self._operators, self._entries.parts, strict=True)

    def _offers(self, prices: Floats, tolerance: float) -> Iterator[tuple[Operator, v2.PriceOffer]]:
        for operator, part in self._parts():
            named = self._entries.named(operator.points, prices[part])
            yield operator, v2.PriceOffer(prices=named, tolerance=self._share(tolerance))

    def _share(self, tolerance: float) -> float:
        """One operator's tolerance. It follows the bill of all, so among several it is rounded coarsely."""
        if len(self._operators) == 1 or not tolerance:
            return tolerance
        return 4.0 ** math.floor(math.log(tolerance / len(self._operators), 4))

    def _joined(self, replies: Sequence[v2.Demand | v2.LeastDemand]) -> Floats:
        pairs = zip(self._operators, replies, strict=True)
        return np.concatenate(
            [self._entries.rows(one.points, reply.demand_mw).ravel() for one, reply in pairs]
        )

    def _moved(self, replies: Sequence[v2.Demand]) -> Floats:
        self._latest_mw = self._joined(replies)
        self.largest_mw = np.maximum(
            self.largest_mw, np.abs(self._entries.total(self._latest_mw)).max(axis=1)
        )
        return self._latest_mw


class SupplySide:
    """The grid operator. It is sent each point's total, and never an operator's share."""

    def __init__(self, operator: GridOperator, entries: Entries, calls: Calls) -> None:
        self.operator = operator
        self._entries = entries
        self._calls = calls
        self.posted = {name: [0.0] * entries.periods for name in operator.points}
        """The latest prices that the grid gave, also at points that nobody uses."""

    def dispatch(self, demand_mw: Floats) -> v2.Quote:
        """The prices of the dispatch (15)."""
        quote = self._calls.ask(self.operator, v2.DISPATCH, self._demand(demand_mw))
        self.posted |= quote.prices
        return quote

    def opening_prices(self) -> Floats:
        """The grid's prices before anyone charges."""
        quote = self.dispatch(np.zeros(self._entries.size))
        if quote.status == "optimal":
            return self._entries.vector(quote.prices)
        return np.full(self._entries.size, FALLBACK_PRICE)

    def step(self, prices: Floats, target_mw: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """The MW that the grid delivers when prices fall by `rho` per MW above the target, and its prices.

        At a shared point, each operator takes a part of the grid's move in proportion to 1 / `rho`.
        """
        entries = self._entries
        joint_rho = 1 / entries.total(1 / rho) if entries.shared else rho.reshape(-1, entries.periods)
        share = entries.spread(joint_rho) / rho
        joint_prices, joint_mw = entries.total(share * prices), entries.total(target_mw)
        proposal = _proposal(entries, entries.points, joint_prices, joint_mw, joint_rho, 0.0)
        reply = self._calls.ask(self.operator, v2.GRID_STEP, proposal)
        supply_mw = entries.vector(reply.supply_mw)
        if entries.shared:
            moved_mw = share * (supply_mw - entries.spread(joint_mw))
            supply_mw = target_mw + moved_mw + (prices - entries.spread(joint_prices)) / rho
        return supply_mw, self._post(reply)

    def shortfall(self, demand_mw: Floats) -> v2.Shortfall:
        """How far a demand is from one that the grid can serve."""
        return self._calls.ask(self.operator, v2.SHORTFALL, self._demand(demand_mw))

    def dual_start(self, step: float | None) -> Floats:
        """The first prices of dual decomposition."""
        return self._post(self._calls.ask(self.operator, v2.DUAL_START, v2.DualStart(rho=step)))

    def dual_step(self, demand_mw: Floats) -> tuple[Floats, float]:
        """The next prices (24)-(26), and this round's worst imbalance or overload."""
        reply = self._calls.ask(self.operator, v2.DUAL_STEP, self._demand(demand_mw))
        return self._post(reply), max(*reply.imbalance_mw, *reply.overload_mw)

    def reserves(self, bound: Bound) -> v2.ReservePlan:
        """The reserves that the grid holds for the coming dual step."""
        call = v2.RESERVES_PAPER if bound == "paper" else v2.RESERVES_OBSERVED
        return self._calls.ask(self.operator, call, v2.Empty())

    def regret(self, prices: Floats, demand_mw: Floats) -> v2.GridRegret:
        """The dollars that serving this demand loses at these prices."""
        named = self._entries.named(self._entries.points, self._entries.mean(prices))
        outcome = v2.Outcome(prices=named, demand_mw=self._demand(demand_mw).demand_mw)
        return self._calls.ask(self.operator, v2.GRID_REGRET, outcome)

    def _demand(self, demand_mw: Floats) -> v2.Demand:
        """Feeding back takes a second period, so in a single one a demand below zero is rounding."""
        entries = self._entries
        floor_mw = 0.0 if entries.periods == 1 else -np.inf
        return v2.Demand(
            demand_mw=entries.named(entries.points, np.maximum(entries.total(demand_mw), floor_mw))
        )

    def _post(self, reply: v2.Prices) -> Floats:
        self.posted |= reply.prices
        return self._entries.vector(reply.prices)


def _proposal(
    entries: Entries, points: Sequence[str], prices: Floats, target_mw: Floats, rho: Floats, tolerance: float
) -> v2.Proposal:
    return v2.Proposal(
        prices=entries.named(points, prices),
        target_mw=entries.named(points, target_mw),
        rho=entries.named(points, np.maximum(rho, 1 / LARGEST)),
        tolerance=tolerance,
    )
