"""The messages of an operator that sells at some points and buys at others, as a distribution operator does.

They travel under ``/v2``. Such an operator is never told who buys from it, nor who sells to it.
"""

from typing import Any

from gridlane_shared.wire import Call, Size
from gridlane_shared.wire.v2 import (
    ByPoint,
    Demand,
    GridRegret,
    Outcome,
    Outline,
    Proposal,
    Quote,
    Shortfall,
    Supply,
)


class TradeOutline(Outline):
    """What a coordinator must know before a run. The operator sells at `points`."""

    buys: list[str]
    """The points at which it buys."""


class Order(Outcome):
    """Prices at the points where the operator buys, and demand at those of its own points that are in use."""


class Purchase(Demand):
    """The part of a reply that says what the operator buys."""

    demand_mw: ByPoint
    """MW at each point where it buys."""


class TradeQuote(Quote, Purchase):
    """The cost of one more MW at each point where it sells, and what it buys to serve the demand.

    If the demand is the target of its last ADMM step, its limits keep the prices that they had in that step.
    """


class Trade(Supply, Purchase):
    """The MW that it chose to sell in an ADMM step, its marginal prices there, and what it buys for that."""


class TradeShortfall(Shortfall, Purchase):
    """How far a demand is from what it can deliver, and what it would buy to deliver all of it.

    The order's prices are weights on the MW that it buys. `prices` is the slope of the summed shortfall plus
    that weighted sum, so a supplier's cutting plane passes through to the points where this operator sells.
    """

    doubt_mw: Size = 0.0
    """The plane may overstate another demand's sum by this much. It is 0 where the limits are convex."""


class TradeRegret(GridRegret, Purchase):
    """Its share of the certificate, at prices for all its points, and what it buys to serve the demand."""

    local_regret: Size
    """What small changes alone could save. It is less than `regret` only where costs are not convex."""


QUOTE = Call("dispatch", Order, TradeQuote, "The prices at its points, given those at which it buys")
STEP = Call("admm-step", Proposal, Trade, "Its sales and purchases, with the ADMM penalty on both")
SHORTFALL = Call("shortfall", Order, TradeShortfall, "How far this demand is from one that it can deliver")
REGRET = Call("regret", Outcome, TradeRegret, "What serving this demand loses at these prices")
CALLS: tuple[Call[Any, Any], ...] = (QUOTE, STEP, SHORTFALL, REGRET)
