"""The messages under ``/v2``, which carry a whole horizon. These are what the operators' sessions speak.

Each value by point is a list with one number for each period. Prices are in $/MWh, and tolerances and
regrets in dollars for the horizon. Demand is below zero where vehicles feed back more than they draw.
"""

from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field

from gridlane_shared.horizon import HOUR, MOST_PERIODS, Horizon
from gridlane_shared.wire import Call, GridStatus, Message, Number, Points, Size, Slope

_PERIODS = Field(min_length=1, max_length=MOST_PERIODS)
ByPoint = dict[str, Annotated[list[Number], _PERIODS]]
Sizes = Annotated[list[Size], _PERIODS]


_NUMBER_BYTES = 32
"""A number in JSON with all its digits, a comma and some indentation."""


def _local_time(text: str) -> str:
    if datetime.fromisoformat(text).tzinfo:
        raise ValueError("a local time has no time zone")
    return text


class Time(Message):
    """A horizon, as ``[time]`` gives it."""

    periods: int = Field(ge=1, le=MOST_PERIODS)
    minutes: float = Field(gt=0, le=1e6)
    start: Annotated[str, AfterValidator(_local_time)] | None = None
    """A local date and time, such as 2020-10-22T00:00:00."""


class Outline(Points):
    """What a coordinator must know of an operator before a run."""

    time: Time | None = None
    """None for the one hour of a scenario without ``[time]``."""
    strictly_convex: bool | None = None
    """From the grid operator: whether all its generators' costs are. It decides the default dual step."""

    @classmethod
    def of(cls, points: Collection[str], horizon: Horizon, strictly_convex: bool | None = None) -> Self:
        """The outline of an operator with these points and this horizon."""
        start = horizon.start.isoformat() if horizon.start else None
        time = Time(periods=horizon.periods, minutes=horizon.minutes, start=start) if horizon.stated else None
        return cls(points=list(points), time=time, strictly_convex=strictly_convex)

    @property
    def horizon(self) -> Horizon:
        """The periods that every list covers."""
        if self.time is None:
            return HOUR
        start = datetime.fromisoformat(self.time.start) if self.time.start else None
        return Horizon(self.time.periods, self.time.minutes, start)


class Empty(Message):
    """A request that needs no data."""


class Prices(Message):
    """Electricity prices."""

    prices: ByPoint
    """$/MWh by point and period."""


class Demand(Message):
    """Charging demand."""

    demand_mw: ByPoint
    """MW by point and period."""


class PriceOffer(Prices):
    """Prices for a road operator to answer, as in (12)."""

    tolerance: Size
    """The solve may stop once its answer is within this many dollars of the best one."""


class Proposal(Prices):
    """An ADMM step: move at these prices, paying ``rho / 2 * (own MW - target_mw)^2`` for each hour."""

    target_mw: ByPoint
    """The MW at which the prices hold."""
    rho: dict[str, Annotated[list[Slope], _PERIODS]]
    """$/MWh per MW, by point and period."""
    tolerance: Size
    """The solve may stop once its answer is within this many dollars of the best one."""


class LeastDemand(Message):
    """The demand with the smallest bill at the given prices, whatever it costs in time or wear."""

    status: Literal["optimal", "unbounded"]
    """``unbounded`` when a negative price may let the bill fall for ever; there is then no demand."""
    demand_mw: ByPoint


class Outcome(Prices, Demand):
    """Prices and the demand that goes with them, for the grid operator to judge."""


class Regret(Message):
    """One operator's share of the certificate."""

    regret: Size
    """At most this many dollars could be saved by moving away from the demand at these prices."""


class GridRegret(Regret):
    """The grid operator's share of the certificate."""

    shortfall_mw: Sizes
    """In each period, the total MW between the demand and the nearest one that the grid can serve."""


class Quote(Prices):
    """The prices (17) of a dispatch. There are none when the status is ``infeasible``."""

    status: GridStatus
    shortfall_mw: Sizes


class Supply(Prices):
    """The MW that the grid chose to deliver in an ADMM step, and its marginal prices there."""

    supply_mw: ByPoint


class Shortfall(Message):
    """How far a demand is from what the grid can serve."""

    status: GridStatus
    """``infeasible`` when the grid can serve no demand at all. The shortfall is then its own load's."""
    shortfall_mw: Sizes
    """By period. Their sum is the least that any change of the demand can reach."""
    prices: ByPoint
    """MW of that sum per MW of demand, in [-1, 1]. Any other demand's sum lies above this plane."""


class DualStart(Message):
    """The start of dual decomposition."""

    rho: Slope | None = None
    """The step of (26) in $/MWh per MW. By default the grid operator derives it from its own costs."""


class DualStep(Prices):
    """The next prices (24), and how far this round's generation (25) and demand broke the grid's limits."""

    imbalance_mw: Sizes
    overload_mw: Sizes
    """In each period, the worst excess over a line's or a delivery point's limit."""


class ReservePlan(Message):
    """The reserves held for the coming dual step."""

    total_mw: Sizes
    """In each period, summed over all buses."""
    cost: Size
    """Dollars for the horizon."""
    bound_mw: Sizes
    """In each period, the bound on that step's imbalance and overload."""


DEMAND = Call("demand", PriceOffer, Demand, "The cheapest travel and charging (12) at these prices")
ROAD_STEP = Call("admm-step", Proposal, Demand, "The same with the ADMM penalty")
LEAST_DEMAND = Call("least-demand", Prices, LeastDemand, "The demand with the smallest bill, time aside")
ROAD_REGRET = Call("regret", PriceOffer, Regret, "What the latest demand loses at these prices")
ITSO_CALLS: tuple[Call[Any, Any], ...] = (DEMAND, ROAD_STEP, LEAST_DEMAND, ROAD_REGRET)

DISPATCH = Call("dispatch", Demand, Quote, "The prices of the dispatch (15) for this demand")
GRID_STEP = Call("admm-step", Proposal, Supply, "The dispatch with the ADMM penalty")
SHORTFALL = Call("shortfall", Demand, Shortfall, "How far this demand is from one that the grid can serve")
DUAL_START = Call("dual-start", DualStart, Prices, "The first prices of dual decomposition")
DUAL_STEP = Call("dual-step", Demand, DualStep, "One step (25)-(26) of dual decomposition")
RESERVES_OBSERVED = Call(
    "reserves-observed", Empty, ReservePlan, "Reserves for the next step, from the last one"
)
RESERVES_PAPER = Call("reserves-paper", Empty, ReservePlan, "Reserves for the next step, from (30)")
GRID_REGRET = Call("regret", Outcome, GridRegret, "What serving this demand loses at these prices")
IPSO_CALLS: tuple[Call[Any, Any], ...] = (
    DISPATCH,
    GRID_STEP,
    SHORTFALL,
    DUAL_START,
    DUAL_STEP,
    RESERVES_OBSERVED,
    RESERVES_PAPER,
    GRID_REGRET,
)


def largest_bytes(points: Collection[str], horizon: Horizon) -> int:
    """Room for the largest message: an ADMM step, with three lists for each point."""
    return 3 * sum(6 * len(name) + _NUMBER_BYTES * (horizon.periods + 1) for name in points)


def wrong_length(message: Message, horizon: Horizon) -> str | None:
    """How a message fails to give one value for each period, or nothing if it gives them."""
    for field, value in message:
        for point, row in value.items() if isinstance(value, dict) else [("", value)]:
            if isinstance(row, list) and len(row) != horizon.periods:
                place = f'{field} of "{point}"' if point else field
                return f"{place} has {len(row)} value{'s' * (len(row) != 1)} for {horizon}"
    return None
