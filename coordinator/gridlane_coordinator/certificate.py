"""The proof of optimality: two regrets that add up to a bound on the distance from the optimum.

At any prices p, the best that each side could do alone adds up to a lower bound on the social cost. The
bill p·d cancels between the sides, so the cost of serving d exceeds that bound by the two regrets.
"""

import math

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.results import Certificate
from gridlane_shared.arrays import Floats

SHARE_OF_BILL = 1e-4
LEAST_GAP = 0.01


def allowed_gap(prices: Floats, demand_mw: Floats) -> float:
    """The largest gap, in $/h, with which a run is optimal."""
    return max(SHARE_OF_BILL * float(np.abs(prices) @ demand_mw), LEAST_GAP)


def gap_text(gap: float) -> str:
    """A gap for people to read. It is rounded up, so that it is still a bound."""
    return f"${math.ceil(gap * 10_000) / 10_000:,.4f}/h"


def certify(exchange: Exchange, prices: Floats, demand_mw: Floats) -> Certificate:
    """Ask both sides for their regret. The demand must be the road operator's latest answer."""
    allowed = allowed_gap(prices, demand_mw)
    grid = exchange.grid_regret(prices, demand_mw)
    return Certificate(
        road_regret=exchange.road_regret(prices, tolerance=allowed / 4),
        grid_regret=grid.regret,
        shortfall_mw=grid.shortfall_mw,
        allowed_gap=allowed,
    )
