"""The two sides of the market as a scheme sees them: calls that take and give vectors of entries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_coordinator.calls import Calls
from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import GridOperator, Operator
from gridlane_coordinator.results import Bound
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.wire import LARGEST, v2

FALLBACK_PRICE = 50.0
"""The paper's first price. It serves a grid that cannot run without charging, and so has none of its own."""


@dataclass(eq=False)
class _Member:
    """One road operator, with its places in a vector and its latest MW there."""

    operator: Operator
    entries: Entries
    places: Ints
    latest_mw: Floats

    def offer(self, prices: Floats, tolerance: float) -> v2.PriceOffer:
        return v2.PriceOffer(prices=self.entries.named(prices[self.places]), tolerance=tolerance)


class DemandSide:
    """All the road operators as one. Each is sent only prices, slopes and its own MW."""

    def __init__(self, operators: Sequence[Operator], entries: Entries, calls: Calls) -> None:
        self._entries = entries
        self._calls = calls
        self._members = []
        for operator in operators:
            own = Entries(operator.points, entries.horizon)
            self._members.append(_Member(operator, own, entries.places(own.points), np.zeros(own.size)))
        self.several = len(operators) > 1

    def demand(self, prices: Floats, tolerance: float) -> Floats:
        """The MW of the system optimum (12) at these prices."""
        for one in self._members:
            reply = self._calls.ask(one.operator, v2.DEMAND, one.offer(prices, self._share(tolerance)))
            one.latest_mw = one.entries.vector(reply.demand_mw)
        return self.latest_mw()

    def step(
        self, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float, *, in_turn: bool = True
    ) -> Floats:
        """The MW that the roads draw when prices rise by `rho` per MW above the target.

        Among several operators, each is given its own last MW as the target, and the price at which their sum
        now stands. They move in turn, which is quick, or else each by its share, which provably converges.
        """
        sharers = 1.0 if in_turn else self._total([np.ones(len(one.places)) for one in self._members])
        standing_mw = self.latest_mw()
        for one in self._members:
            own_prices, own_target_mw = prices, target_mw[one.places]
            if self.several:
                own_prices, own_target_mw = prices + rho * (standing_mw - target_mw), one.latest_mw
            slopes = (sharers * rho)[one.places]
            proposal = _proposal(
                one.entries, own_prices[one.places], own_target_mw, slopes, self._share(tolerance)
            )
            one.latest_mw = one.entries.vector(
                self._calls.ask(one.operator, v2.ROAD_STEP, proposal).demand_mw
            )
            if in_turn:
                standing_mw = self.latest_mw()
        return self.latest_mw()

    def least_demand(self, weights: Floats) -> Floats | None:
        """The possible demand with the least weighted sum, or nothing if that sum has no floor."""
        parts = []
        for one in self._members:
            request = v2.Prices(prices=one.entries.named(weights[one.places]))
            reply = self._calls.ask(one.operator, v2.LEAST_DEMAND, request)
            if reply.status != "optimal":
                return None
            parts.append(one.entries.vector(reply.demand_mw))
        return self._total(parts)

    def regret(self, prices: Floats, tolerance: float) -> float:
        """The dollars that the latest demand loses at these prices."""
        return sum(
            self._calls.ask(one.operator, v2.ROAD_REGRET, one.offer(prices, self._share(tolerance))).regret
            for one in self._members
        )

    def latest_mw(self) -> Floats:
        """The sum of the operators' latest answers."""
        return self._total([one.latest_mw for one in self._members])

    def discreet(self, figure: float) -> float:
        """A figure that follows all operators' MW, rounded down so far that none can work out the others'."""
        return 4.0 ** math.floor(math.log(figure, 4)) if self.several and figure else figure

    def _share(self, tolerance: float) -> float:
        return self.discreet(tolerance / len(self._members))

    def _total(self, parts: Sequence[Floats]) -> Floats:
        total = np.zeros(self._entries.size)
        for one, part in zip(self._members, parts, strict=True):
            total[one.places] += part
        return total


class SupplySide:
    """The grid operator. It is sent each point's total, and never an operator's share."""

    def __init__(self, operator: GridOperator, entries: Entries, calls: Calls) -> None:
        self.operator = operator
        self._entries = entries
        self._calls = calls
        self.posted = {name: [0.0] * entries.horizon.periods for name in operator.points}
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
        """The MW that the grid delivers when prices fall by `rho` per MW above the target, and its prices."""
        proposal = _proposal(self._entries, prices, target_mw, rho, 0.0)
        reply = self._calls.ask(self.operator, v2.GRID_STEP, proposal)
        return self._entries.vector(reply.supply_mw), self._post(reply)

    def shortfall(self, demand_mw: Floats) -> v2.Shortfall:
        """How far a demand is from one that the grid can serve."""
        return self._calls.ask(self.operator, v2.SHORTFALL, self._demand(demand_mw))

    def dual_start(self, step: float | None) -> Floats:
        """The first prices of dual decomposition."""
        return self._post(self._calls.ask(self.operator, v2.DUAL_START, v2.DualStart(rho=step)))

    def dual_step(self, demand_mw: Floats) -> tuple[Floats, Floats]:
        """The next prices (24)-(26), and each period's worst imbalance or overload in this round."""
        reply = self._calls.ask(self.operator, v2.DUAL_STEP, self._demand(demand_mw))
        return self._post(reply), np.maximum(reply.imbalance_mw, reply.overload_mw)

    def reserves(self, bound: Bound) -> v2.ReservePlan:
        """The reserves that the grid holds for the coming dual step."""
        call = v2.RESERVES_PAPER if bound == "paper" else v2.RESERVES_OBSERVED
        return self._calls.ask(self.operator, call, v2.Empty())

    def regret(self, prices: Floats, demand_mw: Floats) -> v2.GridRegret:
        """The dollars that serving this demand loses at these prices."""
        outcome = v2.Outcome(prices=self._entries.named(prices), demand_mw=self._demand(demand_mw).demand_mw)
        return self._calls.ask(self.operator, v2.GRID_REGRET, outcome)

    def _demand(self, demand_mw: Floats) -> v2.Demand:
        """Feeding back takes a second period, so in a single one a demand below zero is rounding."""
        floor_mw = 0.0 if self._entries.horizon.periods == 1 else -np.inf
        return v2.Demand(demand_mw=self._entries.named(np.maximum(demand_mw, floor_mw)))

    def _post(self, reply: v2.Prices) -> Floats:
        self.posted |= reply.prices
        return self._entries.vector(reply.prices)


def _proposal(
    entries: Entries, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float
) -> v2.Proposal:
    return v2.Proposal(
        prices=entries.named(prices),
        target_mw=entries.named(target_mw),
        rho=entries.named(np.maximum(rho, 1 / LARGEST)),
        tolerance=tolerance,
    )
