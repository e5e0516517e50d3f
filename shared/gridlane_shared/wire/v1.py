"""The messages under ``/v1``, which carry one hour. They never change: peers and journals rely on them."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gridlane_shared.wire import LARGEST, Call, GridStatus, Message, Number, Size, Slope

ByPoint = dict[str, Number]
DemandByPoint = dict[str, Annotated[float, Field(ge=0, le=LARGEST, strict=True)]]


class Empty(Message):
    """A request that needs no data."""


class Prices(Message):
    """Electricity prices."""

    prices: ByPoint
    """$/MWh by point."""


class Demand(Message):
    """Charging demand."""

    demand_mw: DemandByPoint
    """MW by point."""


class PriceOffer(Prices):
    """Prices for the road operator to answer, as in (12)."""

    tolerance: Size
    """The solve may stop once its answer is within this many $/h of the best one."""


class Proposal(Prices):
    """An ADMM step: move at these prices, paying ``rho / 2 * (own MW - target_mw)^2`` at each point."""

    target_mw: ByPoint
    """The other side's MW."""
    rho: dict[str, Slope]
    """$/MWh per MW, by point."""
    tolerance: Size
    """The solve may stop once its answer is within this many $/h of the best one."""


class LeastDemand(Message):
    """The demand with the smallest bill at the given prices, however long the trips then take."""

    status: Literal["optimal", "unbounded"]
    """``unbounded`` when a negative price may let the bill fall for ever; there is then no demand."""
    demand_mw: DemandByPoint


class Outcome(Prices, Demand):
    """Prices and the demand that goes with them, for the grid operator to judge."""


class Regret(Message):
    """One side's share of the certificate."""

    regret: Size
    """At most this many $/h could be saved by moving away from the demand at these prices."""


class GridRegret(Regret):
    """The grid operator's share of the certificate."""

    shortfall_mw: Size
    """The total MW between the demand and the nearest one that the grid can serve."""


class Quote(Prices):
    """The prices (17) of a dispatch. There are none when the status is ``infeasible``."""

    status: GridStatus
    shortfall_mw: Size


class Supply(Prices):
    """The MW that the grid chose to deliver in an ADMM step, and its marginal prices there."""

    supply_mw: ByPoint


class Shortfall(Message):
    """How far a demand is from what the grid can serve."""

    status: GridStatus
    """``infeasible`` when the grid can serve no demand at all. The shortfall is then its own load's."""
    shortfall_mw: Size
    prices: ByPoint
    """MW of shortfall per MW of demand, in [-1, 1]. Any other demand's shortfall lies above this plane."""


class DualStart(Message):
    """The start of dual decomposition."""

    rho: Slope | None = None
    """The step of (26) in $/MWh per MW. By default the grid operator derives it from its own costs."""


class DualStep(Prices):
    """The next prices (24), and how far this round's generation (25) and demand broke the grid's limits."""

    imbalance_mw: Size
    overload_mw: Size
    """The worst excess over a line's or a delivery point's limit."""


class ReserveNeed(Message):
    """The violations that reserves must be able to correct, as in (29)."""

    imbalance_mw: Annotated[float, Field(ge=0, le=LARGEST, strict=True)]
    overload_mw: Annotated[float, Field(ge=0, le=LARGEST, strict=True)]


class ReserveTotal(Message):
    """Reserves summed over all buses."""

    total_mw: Size
    cost: Size
    """Dollars."""


class ReservePlan(ReserveTotal):
    """The reserves held for the coming dual step."""

    bound_mw: Size
    """The bound on that step's imbalance and overload."""


DEMAND = Call("demand", PriceOffer, Demand, "The system optimum (12) at these prices")
ROAD_STEP = Call("admm-step", Proposal, Demand, "The system optimum with the ADMM penalty")
LEAST_DEMAND = Call("least-demand", Prices, LeastDemand, "The demand with the smallest bill, time aside")
ROAD_REGRET = Call("regret", PriceOffer, Regret, "What the latest flows lose at these prices")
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
