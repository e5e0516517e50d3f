"""The operators of one run, as traders whose net demands must sum to zero at every point.

Consumers only buy, the grid only sells, and resellers do both. Each point has one seller, who is sent the
total and never a buyer's share. MW pass from consumers towards the grid, and prices the other way.
`demand_mw` always means the consumers' MW: each method adds what the resellers buy in order to serve it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gridlane_coordinator.entries import Entries
from gridlane_coordinator.operators import GridOperator, Operator, Reseller
from gridlane_coordinator.rules import DAY_RULES, HOUR_RULES
from gridlane_coordinator.sizes import Sizes
from gridlane_coordinator.traders import Calls, Trader
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.horizon import Figure
from gridlane_shared.matching import PointUse, differing_horizons, fullest_horizon, twice_sold, unknown_points
from gridlane_shared.wire import Call, trade, v2

FALLBACK_PRICE = 50.0
"""The paper's first price. It serves a grid that cannot run without charging, and so has none of its own."""

PurchaseT = TypeVar("PurchaseT", bound=trade.Purchase)
MergedT = TypeVar("MergedT", v2.Quote, v2.Shortfall)


class UnknownPointError(InputError):
    """An operator buys at a point that has no seller, or more than one."""


class HorizonError(InputError):
    """The operators do not cover the same periods."""


class SellersRegret(NamedTuple):
    """The sellers' shares of the certificate in dollars, and the worst period's shortfall."""

    grid: float
    resellers: float
    local: float
    """The part of the resellers' share that small changes could save."""
    shortfall_mw: float
    resellers_serve: bool
    """A reseller allows for rounding by its own limits, so any shortfall that it reports counts."""


class Market:
    """What a scheme plays with."""

    def __init__(
        self, consumers: Sequence[Operator], grid: GridOperator, resellers: Sequence[Reseller] = ()
    ) -> None:
        horizons = [(f"the {one.name}", one.horizon) for one in (grid, *resellers, *consumers)]
        if problems := differing_horizons(horizons):
            raise HorizonError(*problems)
        self.horizon = fullest_horizon(horizon for _, horizon in horizons)
        self.rules = DAY_RULES if self.horizon.periods > 1 else HOUR_RULES
        bought = {one.name: one.points for one in consumers} | {one.name: one.buys for one in resellers}
        sold = {f"the {one.name}": one.points for one in (grid, *resellers)}
        self._posted = {point: [0.0] * self.horizon.periods for points in sold.values() for point in points}
        uses = [PointUse(point, f"the {name}") for name, points in bought.items() for point in points]
        if problems := twice_sold(sold) + unknown_points(uses, self._posted, " or ".join(sold)):
            raise UnknownPointError(*problems)
        used = tuple(dict.fromkeys(point for points in bought.values() for point in points))
        self.entries, self.calls = Entries(used, self.horizon), Calls()

        def trader(one: Operator, sold: Sequence[str] = ()) -> Trader:
            sells = tuple(filter(set(sold).__contains__, used))
            return Trader(one, self.entries, self.calls, bought.get(one.name, ()), sells)

        self.consumers = [trader(one) for one in consumers]
        self.resellers = [trader(one, one.points) for one in _buyers_first(resellers)]
        self.sizes = Sizes(self.entries, nested=bool(resellers))
        self.grid = trader(grid, grid.points)
        self.price_spread = np.zeros(self.entries.size)
        """How far a consumer's marginal price lay from that of their sum, in their latest step."""
        self._sold_mw = np.zeros(self.entries.size)

    @property
    def demand_mw(self) -> Floats:
        """The sum of the consumers' latest answers."""
        return sum((one.bought_mw for one in self.consumers), np.zeros(self.entries.size))

    @property
    def resold_mw(self) -> Floats:
        """The sum of the resellers' latest purchases."""
        return sum((one.bought_mw for one in self.resellers), np.zeros(self.entries.size))

    def demand(self, prices: Floats, tolerance: float) -> Floats:
        """The consumers' best response to prices: for roads, the system optimum (12)."""
        for one in self.consumers:
            reply = one.ask(v2.DEMAND, prices=one.own(prices), tolerance=self._share(tolerance))
            one.bought_mw = self.entries.vector(reply.demand_mw)
        if not self._sold_mw.any():
            self._guess_purchases()
        self.sizes.see(self.demand_mw + self.resold_mw, self._sold_mw)
        return self.demand_mw

    def consumer_step(
        self, prices: Floats, target_mw: Floats, rho: Floats, tolerance: float, *, in_turn: bool = True
    ) -> Floats:
        """The MW that consumers draw when prices rise by `rho` per MW above the target.

        Among several, each is given its own last MW as the target, and the price at which their sum now
        stands. They move in turn (Gauss-Seidel), which is quick, or else each by its share (Jacobi, as in the
        sharing problem of Boyd et al. 2011, section 7.3), which provably converges.
        """
        slopes = rho if in_turn else rho * sum(one.buying for one in self.consumers)
        standing_mw, marginal = self.demand_mw, []
        for one in self.consumers:
            own = (prices + rho * (standing_mw - target_mw), one.bought_mw)
            aim = own if len(self.consumers) > 1 else (prices, target_mw)
            reply = one.step(v2.ROAD_STEP, *aim, slopes, self._share(tolerance))
            one.bought_mw = self.entries.vector(reply.demand_mw)
            marginal.append(aim[0] + slopes * (one.bought_mw - aim[1]))
            if in_turn:
                standing_mw = self.demand_mw
        common = prices + rho * (self.demand_mw - target_mw)
        apart = [one.buying * np.abs(own - common) for one, own in zip(self.consumers, marginal, strict=True)]
        self.price_spread = np.max(apart, axis=0)
        return self.demand_mw

    def seller_step(
        self, prices: Floats, demand_mw: Floats, rho: Floats, expected_mw: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The MW left for consumers when prices fall by `rho` per MW above the demand, and the new prices.

        A reseller's purchases are held to what its sellers are expected to sell: by default, their last MW.
        """
        expected_mw = self._sold_mw if expected_mw is None else expected_mw
        sold_mw: v2.ByPoint = {}
        for one in (*self.resellers, self.grid):
            standing_mw = demand_mw + self.resold_mw
            own_prices = prices + one.buying * rho * (standing_mw - expected_mw)
            target_mw = np.where(one.buying, one.bought_mw, standing_mw)
            call: Call[v2.Proposal, Any] = trade.STEP if one.buys else v2.GRID_STEP
            reply = one.step(call, own_prices, target_mw, rho, 0.0)
            one.bought_mw = self.entries.vector(getattr(reply, "demand_mw", {}))
            sold_mw |= reply.supply_mw
            self.post(reply)
        self._sold_mw = self.entries.vector(sold_mw)
        self.sizes.see(demand_mw + self.resold_mw, self._sold_mw)
        return self._sold_mw - self.resold_mw, self.entries.vector(self._posted)

    def least_demand(self, weights: Floats) -> Floats | None:
        """The possible demand with the least weighted sum, or nothing if that sum has no floor."""
        total_mw = np.zeros(self.entries.size)
        for one in self.consumers:
            reply = one.ask(v2.LEAST_DEMAND, prices=one.own(weights))
            if reply.status != "optimal":
                return None
            total_mw += self.entries.vector(reply.demand_mw)
        return total_mw

    def quote(self, demand_mw: Floats) -> v2.Quote:
        """Every seller's marginal prices for a fixed demand: the grid's are those of the dispatch (15)."""
        quote, _ = self._round_trip(demand_mw, trade.QUOTE, v2.DISPATCH, self._posted)
        self.post(quote)
        return quote

    def passed_back(self, prices: Floats, demand_mw: Floats) -> Floats:
        """The prices with each reseller's worked out again from those that its own sellers now ask."""
        for one in reversed(self.resellers):
            paid, order = self.entries.named(prices, one.buys), one.order(demand_mw + self.resold_mw)
            if (quote := one.ask(trade.QUOTE, prices=paid, demand_mw=order)).status == "optimal":
                prices = np.where(self.entries.at(one.sells), self.post(quote), prices)
        return prices

    def opening_prices(self) -> Floats:
        """The prices before anyone charges."""
        quote = self.quote(np.zeros(self.entries.size))
        if quote.status == "optimal":
            return self.entries.vector(quote.prices)
        return np.full(self.entries.size, FALLBACK_PRICE)

    def shortfall(self, demand_mw: Floats) -> trade.TradeShortfall:
        """How far a demand is from one that all sellers can serve, with a subgradient of that."""
        merged, replies = self._round_trip(demand_mw, trade.SHORTFALL, v2.SHORTFALL, {})
        return trade.TradeShortfall(
            **dict(merged), demand_mw={}, doubt_mw=sum(one.doubt_mw for one in replies)
        )

    def consumers_regret(self, prices: Floats, tolerance: float) -> float:
        """The dollars that the latest demand loses at these prices."""
        share = self._share(tolerance)
        return sum(
            one.ask(v2.ROAD_REGRET, prices=one.own(prices), tolerance=share).regret for one in self.consumers
        )

    def sellers_regret(self, prices: Floats, demand_mw: Floats) -> SellersRegret:
        """The dollars that serving this demand loses at these prices."""
        replies, total_mw = self._pass_on(demand_mw, trade.REGRET, lambda one: one.own(prices))
        for one, reply in zip(self.resellers, replies, strict=True):
            one.bought_mw = self.entries.vector(reply.demand_mw)
        grid = self.grid.ask(
            v2.GRID_REGRET, prices=self.grid.own(prices), demand_mw=self.grid.order(total_mw)
        )
        return SellersRegret(
            grid.regret,
            sum(reply.regret for reply in replies),
            sum(min(reply.regret, reply.local_regret) for reply in replies),
            float(np.sum([reply.shortfall_mw for reply in (grid, *replies)], axis=0).max()),
            not any(any(reply.shortfall_mw) for reply in replies),
        )

    def post(self, reply: v2.Prices) -> Floats:
        """Note a seller's prices, also at points that nobody uses, and give them as a vector."""
        self._posted |= reply.prices
        return self.entries.vector(reply.prices)

    def round_down_for_privacy(self, figure: float) -> float:
        """A figure that follows all consumers' MW, as a power of 4, so that none can work out the others'."""
        return 4.0 ** math.floor(math.log(figure, 4)) if len(self.consumers) > 1 and figure else figure

    def all_prices(self, prices: Floats) -> dict[str, Figure]:
        """Prices at every seller's points; one that nobody uses has the latest that was posted."""
        return self._figures(self._posted, prices)

    def all_demand(self, demand_mw: Floats) -> dict[str, Figure]:
        """MW at every seller's points, summed over all who buy there."""
        return self._figures(dict.fromkeys(self._posted, 0.0), demand_mw + self.resold_mw)

    def all_resold(self) -> dict[str, Figure]:
        """The resellers' part of that, at the points where they buy."""
        bought = self.entries.named(self.resold_mw, [point for one in self.resellers for point in one.buys])
        return self.horizon.figures(bought, self.horizon.array(bought.values()))

    def _figures(self, idle: Mapping[str, Figure], in_use: Floats) -> dict[str, Figure]:
        merged = {**idle, **self.entries.named(in_use, self.entries.points)}
        return self.horizon.figures(merged, self.horizon.array(merged.values()))

    def _share(self, tolerance: float) -> float:
        return self.round_down_for_privacy(tolerance / len(self.consumers))

    def _guess_purchases(self) -> None:
        """Until they have answered, resellers are taken to buy what is asked of them, evenly."""
        for one in self.resellers:
            asked_mw = self.entries.table((self.demand_mw + self.resold_mw) * self.entries.at(one.sells))
            one.bought_mw = one.buying * np.tile(asked_mw.sum(axis=0), len(asked_mw)) / len(one.buys)
        self._sold_mw = self.demand_mw + self.resold_mw

    def _pass_on(
        self, demand_mw: Floats, call: Call[Any, PurchaseT], prices: Callable[[Trader], v2.ByPoint]
    ) -> tuple[list[PurchaseT], Floats]:
        """Each reseller's reply, and the demand with all their purchases added."""
        replies = []
        for one in self.resellers:
            replies.append(one.ask(call, prices=prices(one), demand_mw=one.order(demand_mw)))
            demand_mw = demand_mw + self.entries.vector(replies[-1].demand_mw)
        return replies, demand_mw

    def _round_trip(
        self, demand_mw: Floats, call: Call[Any, Any], grid_call: Call[v2.Demand, MergedT], known: v2.ByPoint
    ) -> tuple[MergedT, list[Any]]:
        """Pass MW to the grid and prices back (the chain rule). Gives one joint reply, and the resellers'."""
        before = self.entries.vector(known)
        replies, total_mw = self._pass_on(demand_mw, call, lambda one: self.entries.named(before, one.buys))
        merged = self.grid.ask(grid_call, demand_mw=self.grid.order(total_mw))
        for place, one in reversed(list(enumerate(self.resellers))):
            after = self.entries.vector(merged.prices)
            if merged.status == "optimal" and (one.buying * (after - before)).any():
                paid = self.entries.named(after, one.buys)
                replies[place] = one.ask(call, prices=paid, demand_mw=one.order(total_mw))
            merged = type(merged)(
                status="optimal" if merged.status == replies[place].status == "optimal" else "infeasible",
                shortfall_mw=np.add(merged.shortfall_mw, replies[place].shortfall_mw).tolist(),
                prices=merged.prices | replies[place].prices,
            )
        return merged, replies


def _buyers_first(resellers: Sequence[Reseller]) -> list[Reseller]:
    """Each reseller before those that it buys from."""
    customers = {
        place: [other for other, buyer in enumerate(resellers) if set(buyer.buys) & set(seller.points)]
        for place, seller in enumerate(resellers)
    }
    try:
        return [resellers[place] for place in TopologicalSorter(customers).static_order()]
    except CycleError as error:
        cause = f"the {resellers[error.args[1][0]].name} would in the end be supplied by itself"
        raise UnknownPointError(Problem(cause, "Let every supply point lead to the grid")) from None
