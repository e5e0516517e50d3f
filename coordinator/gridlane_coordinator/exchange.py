"""The two operators as a scheme sees them: calls that take and give vectors over the points in use."""

from collections.abc import Mapping

import numpy as np

from gridlane_coordinator.operators import Operator
from gridlane_coordinator.results import Bound, CallCount
from gridlane_shared import wire
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, suggestion
from gridlane_shared.wire import Call, ReplyT, RequestT, v1

FALLBACK_PRICE = 50.0
"""The paper's first price. It serves a grid that cannot run without charging, and so has none of its own."""


class UnknownPointError(InputError):
    """The roads use a delivery point that the grid lacks."""


class Exchange:
    """Puts each call under the current round, and keeps an account of what crossed."""

    def __init__(self, itso: Operator, ipso: Operator) -> None:
        lacking = [
            Problem(
                f'the {itso.name} uses the point "{name}", which the {ipso.name} lacks',
                suggestion(name, ipso.points) or "Add it to the points in the grid's file",
            )
            for name in itso.points
            if name not in ipso.points
        ]
        if lacking:
            raise UnknownPointError(*lacking)
        self.round = 0
        self.points = itso.points
        self._itso = itso
        self._ipso = ipso
        self._idle_prices = dict.fromkeys(ipso.points, 0.0)
        self._traffic: dict[tuple[str, str], CallCount] = {}

    # The road operator

    def demand(self, prices: Floats, tolerance: float) -> Floats:
        """The MW of the system optimum (12) at these prices."""
        offer = v1.PriceOffer(prices=self._named(prices), tolerance=tolerance)
        return self.vector(self._ask(self._itso, v1.DEMAND, offer).demand_mw)

    def road_step(self, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float) -> Floats:
        """The MW that the roads draw when prices rise by `rho` per MW above the target."""
        proposal = self._proposal(prices, target_mw, rho, tolerance)
        return self.vector(self._ask(self._itso, v1.ROAD_STEP, proposal).demand_mw)

    def least_demand(self, weights: Floats) -> Floats | None:
        """The possible demand with the least weighted sum, or nothing if that sum has no floor."""
        reply = self._ask(self._itso, v1.LEAST_DEMAND, v1.Prices(prices=self._named(weights)))
        return self.vector(reply.demand_mw) if reply.status == "optimal" else None

    def road_regret(self, prices: Floats, tolerance: float) -> float:
        """What the latest flows lose at these prices, in $/h."""
        offer = v1.PriceOffer(prices=self._named(prices), tolerance=tolerance)
        return self._ask(self._itso, v1.ROAD_REGRET, offer).regret

    # The grid operator

    def dispatch(self, demand_mw: Floats) -> v1.Quote:
        """The prices of the dispatch (15)."""
        quote = self._ask(self._ipso, v1.DISPATCH, self._demand(demand_mw))
        self._posted(quote)
        return quote

    def opening_prices(self) -> Floats:
        """The grid's prices before anyone charges."""
        quote = self.dispatch(np.zeros(len(self.points)))
        if quote.status == "optimal":
            return self.vector(quote.prices)
        return np.full(len(self.points), FALLBACK_PRICE)

    def grid_step(self, prices: Floats, target_mw: Floats, rho: Floats) -> tuple[Floats, Floats]:
        """The MW that the grid delivers when prices fall by `rho` per MW above the target, and its prices."""
        reply = self._ask(self._ipso, v1.GRID_STEP, self._proposal(prices, target_mw, rho, 0.0))
        self._posted(reply)
        return self.vector(reply.supply_mw), self.vector(reply.prices)

    def shortfall(self, demand_mw: Floats) -> v1.Shortfall:
        """How far a demand is from one that the grid can serve."""
        return self._ask(self._ipso, v1.SHORTFALL, self._demand(demand_mw))

    def dual_start(self, step: float | None) -> Floats:
        """The first prices of dual decomposition."""
        reply = self._ask(self._ipso, v1.DUAL_START, v1.DualStart(rho=step))
        self._posted(reply)
        return self.vector(reply.prices)

    def dual_step(self, demand_mw: Floats) -> v1.DualStep:
        """The next prices (24)-(26), and this round's violation."""
        reply = self._ask(self._ipso, v1.DUAL_STEP, self._demand(demand_mw))
        self._posted(reply)
        return reply

    def reserves(self, bound: Bound) -> v1.ReservePlan:
        """The reserves that the grid holds for the coming dual step."""
        call = v1.RESERVES_PAPER if bound == "paper" else v1.RESERVES_OBSERVED
        return self._ask(self._ipso, call, v1.Empty())

    def grid_regret(self, prices: Floats, demand_mw: Floats) -> v1.GridRegret:
        """What serving this demand loses at these prices, in $/h."""
        outcome = v1.Outcome(prices=self._named(prices), demand_mw=self._demand(demand_mw).demand_mw)
        return self._ask(self._ipso, v1.GRID_REGRET, outcome)

    # Between names and vectors

    def vector(self, by_point: Mapping[str, float]) -> Floats:
        """The values at the points in use."""
        return np.array([by_point[name] for name in self.points], dtype=float)

    def all_prices(self, prices: Floats) -> dict[str, float]:
        """Prices at all the grid's points; one that no station uses has the latest that the grid posted."""
        return self._idle_prices | self._named(prices)

    def all_demand(self, demand_mw: Floats) -> dict[str, float]:
        """MW at all the grid's points."""
        return dict.fromkeys(self._ipso.points, 0.0) | self._named(demand_mw)

    @property
    def traffic(self) -> tuple[CallCount, ...]:
        """Each kind of call that was made, without repeats after faults."""
        return tuple(self._traffic.values())

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.points, np.clip(values, -wire.LARGEST, wire.LARGEST).tolist(), strict=True))

    def _demand(self, demand_mw: Floats) -> v1.Demand:
        return v1.Demand(demand_mw=self._named(np.maximum(demand_mw, 0)))

    def _proposal(self, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float) -> v1.Proposal:
        return v1.Proposal(
            prices=self._named(prices),
            target_mw=self._named(target_mw),
            rho=self._named(np.maximum(rho, 1 / wire.LARGEST)),
            tolerance=tolerance,
        )

    def _posted(self, reply: v1.Prices) -> None:
        self._idle_prices |= reply.prices

    def _ask(self, operator: Operator, call: Call[RequestT, ReplyT], request: RequestT) -> ReplyT:
        reply = operator.ask(call, self.round, request)
        before = self._traffic.get((operator.name, call.name))
        size = len(request.model_dump_json().encode()) + len(reply.model_dump_json().encode())
        self._traffic[operator.name, call.name] = CallCount(
            operator=operator.name,
            call=call.name,
            count=1 + (before.count if before else 0),
            sent_fields=tuple(call.request.model_fields),
            received_fields=tuple(call.reply.model_fields),
            bytes=size + (before.bytes if before else 0),
        )
        return reply
