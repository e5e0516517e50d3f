"""What the driver expects of a scheme."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gridlane_coordinator.certificate import allowed_gap
from gridlane_coordinator.market import Market
from gridlane_coordinator.results import RoundReserves
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import NOISE_MW
from gridlane_shared.wire import AGREED_MW, AGREED_PRICE, v2

MOST_STEPS_AHEAD = 1000.0
FINE_TOLERANCE = 1e-4
"""In dollars. It keeps a solver's roughness from passing for a swing in demand."""
FIRST_TOLERANCE = 1.0
"""In dollars an hour, while the size of the bill is unknown."""
TOLERANCE_OF_GAP = 1e-2
"""Keeps the roads' own roughness from using up the gap that is allowed."""


@dataclass(frozen=True, eq=False)
class Step:
    """What one round brought."""

    prices: Floats
    """The prices that the demand answers."""
    demand_mw: Floats
    next_prices: Floats
    """The sellers' answer to that demand."""
    mismatch_mw: float | None
    mismatch_price: float | None
    violation_mw: float | None = None
    reserves: RoundReserves | None = None
    resting: bool = True
    """False while prices are still on the move, however small the mismatch."""
    unserved_mw: Floats | None = None
    """By period. Set when the scheme cannot go on, because the grid cannot serve this demand."""
    supply_mw: Floats | None = None
    """The MW that the sellers chose to deliver to consumers, in schemes where they choose."""
    cycle: int | None = None
    """Set when prices repeat with this period and never settle."""

    @property
    def agreed(self) -> bool:
        """Whether the two sides are near enough for a certificate to be worth asking for."""
        if self.mismatch_mw is None or self.mismatch_price is None:
            return False
        return self.resting and self.mismatch_mw <= AGREED_MW and self.mismatch_price <= AGREED_PRICE

    def estimate(self, period_hours: float) -> float:
        """A rough guide to the gap, in dollars: what the sides' difference in price does to the bill."""
        return period_hours * float(np.abs(self.next_prices - self.prices) @ np.abs(self.demand_mw))


class Method(ABC):
    """A scheme in the middle of a run."""

    @abstractmethod
    def play(self) -> Step:
        """Play the next round."""

    def conclude(self, last: Step) -> Step:
        """The prices and demand to stand by when the rounds run out: by default, the last of each."""
        return last

    def refine(self) -> bool:
        """Told that the certificate holds, a scheme may ask for more rounds to find better prices."""
        return False


def answer_prices(market: Market, prices: Floats) -> Floats:
    """The roads' demand at prices alone.

    A rough answer would hide swings and break the bound behind reserves. So an hour is solved finely, and a
    day, which is far dearer, to a small share of the gap that is allowed.
    """
    if not market.rules.thrifty:
        return market.demand(prices, FINE_TOLERANCE)
    last_mw, horizon = market.demand_mw, market.horizon
    fine = TOLERANCE_OF_GAP * allowed_gap(prices, last_mw, horizon.period_hours)
    return market.demand(prices, fine if last_mw.any() else horizon.hours * FIRST_TOLERANCE)


def ask_reserves(market: Market, settings: Settings) -> v2.ReservePlan | None:
    """The reserves that the grid holds for the coming dual step, if the run has any."""
    call = v2.RESERVES_PAPER if settings.bound == "paper" else v2.RESERVES_OBSERVED
    return market.grid.ask(call) if settings.reserves else None


def held_reserves(plan: v2.ReservePlan | None, violation_mw: Floats) -> RoundReserves | None:
    """What a round's reserves were, if it had any, and whether any period's violation exceeded its bound."""
    if plan is None:
        return None
    breach = bool((violation_mw > np.array(plan.bound_mw) + NOISE_MW).any())
    return RoundReserves(
        bound_mw=max(plan.bound_mw), total_mw=max(plan.total_mw), cost=plan.cost, breach=breach
    )


def remaining_distance(move: float, move_before: float | None) -> float:
    """How far prices would still go if their steps kept shrinking at the latest rate: a geometric series."""
    shrinkage = 1 - move / move_before if move_before else 1.0
    return move / max(shrinkage, 1 / MOST_STEPS_AHEAD)


def largest(values: Floats) -> float:
    """The largest size among the values; 0 if there are none."""
    return float(np.max(np.abs(values), initial=0.0))
