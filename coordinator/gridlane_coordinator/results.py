"""What a coordinator knows when a run ends: only what crossed the wire."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, Figure, Horizon
from gridlane_shared.records import Record
from gridlane_shared.wire import AGREED_MW, LARGEST

Scheme = Literal["greedy", "subgradient", "admm", "central"]
Status = Literal["optimal", "locally_optimal", "oscillating", "not_converged", "infeasible"]
Bound = Literal["observed", "paper"]
DualStep = Literal["explicit", "implicit"]


MOST_KEPT_FIGURES = 15_000
SAMPLED_POINTS = 50
"""All rounds of thousands of points would take gigabytes."""


class RoundReserves(Record):
    """The reserves held for one round of trial-and-error pricing."""

    bound_mw: float
    total_mw: float
    cost: float
    breach: bool
    """Whether the round's violation exceeded the bound."""


class Round(Record):
    """One exchange of prices and demand."""

    round: int
    prices: dict[str, Figure]
    """The prices that this round's demand answers, in $/MWh."""
    demand_mw: dict[str, Figure]
    mismatch_mw: float | None = None
    """The most that the two sides differ by. For `greedy`, how far demand moved since the round before."""
    mismatch_price: float | None = None
    """The same for prices, in $/MWh. For `greedy` and `subgradient`, how far the grid moved them."""
    violation_mw: float | None = None
    """Under `subgradient`, the worst imbalance or overload, or how far demand left the grid's plan."""
    reserves: RoundReserves | None = None
    resold_mw: dict[str, Figure] = Field(default_factory=dict)
    """The part of `demand_mw` that feeders draw at their supply points. Their own points count it again."""
    unlisted_mw: Figure = 0.0
    """What is drawn at the points that the history of a city leaves out."""

    @property
    def charging_mw(self) -> Floats:
        """What all vehicles draw in each period."""
        return _less(self.demand_mw, self.resold_mw) + self.unlisted_mw

    def sampled(self) -> "Round":
        """With feeders and very many figures, a copy with only the supply points and an even sample."""
        if not self.resold_mw or len(self.prices) * np.size(self.charging_mw) <= MOST_KEPT_FIGURES:
            return self
        names = {*list(self.prices)[:: math.ceil(len(self.prices) / SAMPLED_POINTS)], *self.resold_mw}
        prices, demand_mw = (
            {name: own[name] for name in own if name in names} for own in (self.prices, self.demand_mw)
        )
        rest_mw = _less(self.demand_mw, demand_mw).tolist()
        return self.model_copy(update={"prices": prices, "demand_mw": demand_mw, "unlisted_mw": rest_mw})


class Certificate(Record):
    """The proof behind a status: the operators' regrets at the final prices and demand, in dollars."""

    road_regret: float
    """Summed over the road operators."""
    grid_regret: float
    shortfall_mw: float
    """The MW of the demand that the grid cannot serve, in the period where that is most."""
    allowed_gap: float
    """1e-4 of the charging bill, or one cent if that is more."""
    allowed_shortfall_mw: float = AGREED_MW
    """Less than 0.01 MW where the shortfall is at a small point."""
    feeder_regret: float = 0.0
    """Summed over the distribution operators."""
    local_feeder_regret: float = 0.0
    """The part of that which small changes could save. AC power flow is not convex, so there may be more."""
    allowed_local_gap: float = 0.0
    """Takes the place of `allowed_gap` for the plans nearby, if it is larger. It never serves `optimal`."""
    open_points: tuple[str, ...] = ()
    """Points that have not settled, and are too small for the gap to vouch for them."""

    @property
    def gap(self) -> float:
        """An upper bound on the distance from the social optimum."""
        return self.road_regret + self.grid_regret + self.feeder_regret

    @property
    def local_gap(self) -> float:
        """The same among the plans nearby."""
        return self.road_regret + self.grid_regret + self.local_feeder_regret

    @property
    def bounded(self) -> bool:
        """False where a side could give no finite bound on its regret."""
        return self.gap < LARGEST**2

    @property
    def holds(self) -> bool:
        """Whether the demand can be served and the gap is small enough."""
        return self.holds_locally and self.gap <= self.allowed_gap

    @property
    def holds_locally(self) -> bool:
        """Whether the demand can be served and no small change is better."""
        served = self.shortfall_mw <= self.allowed_shortfall_mw
        return (
            served
            and self.local_gap <= max(self.allowed_gap, self.allowed_local_gap)
            and not self.open_points
        )


class CallCount(Record):
    """One kind of exchange with an operator, counted over the run."""

    operator: str
    call: str
    count: int
    sent_fields: tuple[str, ...]
    received_fields: tuple[str, ...]
    bytes: int


class RunResult(Record):
    """The outcome of one scheme."""

    format: Literal[1, 2] = 1
    """2 where the figures are lists by period."""
    scheme: Scheme
    status: Status
    reason: str
    """The status in a sentence."""
    rounds: int
    gap: float | None
    """At most this many dollars above the social optimum, over the horizon; none if there is no bound."""
    prices: dict[str, Figure]
    demand_mw: dict[str, Figure]
    missing_mw: float | None = None
    """The MW by which the grid's limits are missed, in the period where that is most.

    When infeasible, no demand misses them by less. Under `greedy` it may also be of the last demand alone.
    """
    cycle: int | None = None
    """When oscillating, the number of rounds after which prices repeat."""
    certificate: Certificate | None = None
    bound: Bound | None = None
    """Which bound fed the reserves, if any were held."""
    history: tuple[Round, ...] = ()
    traffic: tuple[CallCount, ...] = ()
    run: str = ""
    """The id under which the operators know the run."""
    horizon: Horizon = HOUR
    missing_mwh: float | None = None
    """The same as energy over the horizon."""
    missing_mw_by_period: list[float] | None = None
    """For a day, the same in each period."""
    surplus: bool = False
    """Whether those MW are generation that nothing can take, and not demand that goes unserved."""
    dual_step: DualStep | None = None
    """Which step `subgradient` took."""
    unsettled_points: tuple[str, ...] = ()
    """Where buyers and seller still differed when the run ended. Prices and values there are estimates."""
    resold_mw: dict[str, Figure] = Field(default_factory=dict)
    """As in a `Round`."""

    @property
    def charging_mw(self) -> Floats:
        """What all vehicles draw in each period."""
        return _less(self.demand_mw, self.resold_mw) + np.zeros(self.horizon.periods)


def _less(figures: dict[str, Figure], part: dict[str, Figure]) -> Floats:
    return np.atleast_1d(np.sum(list(figures.values()), axis=0) - np.sum(list(part.values()), axis=0))
