"""The proof of optimality: two regrets that add up to a bound on the distance from the optimum.

At any prices p, the best that each side could do alone adds up to a lower bound on the social cost. The
bill p·d cancels between the sides, so the cost of serving d exceeds that bound by the two regrets.
"""

import math

import numpy as np

from gridlane_coordinator.entries import Entries
from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.results import Certificate
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, Horizon

SHARE_OF_BILL = 1e-4
LEAST_GAP = 0.01


def allowed_gap(prices: Floats, demand_mw: Floats, period_hours: float = 1.0) -> float:
    """The largest gap, in dollars, with which a run is optimal. The figures are by point and period."""
    bill = float(np.abs(prices).ravel() @ np.abs(demand_mw).ravel()) * period_hours
    return max(SHARE_OF_BILL * bill, LEAST_GAP)


def allowance(entries: Entries, prices: Floats, demand_mw: Floats) -> float:
    """The same for vectors of entries."""
    return allowed_gap(entries.mean(prices), entries.total(demand_mw), entries.period_hours)


def gap_text(gap: float, horizon: Horizon = HOUR) -> str:
    """A gap for people to read. It is rounded up, so that it is still a bound."""
    return f"${math.ceil(gap * 10_000) / 10_000:,.4f}{'' if horizon.stated else '/h'}"


def certify(exchange: Exchange, prices: Floats, demand_mw: Floats) -> Certificate:
    """Ask both sides for their regret. The demand must be the road operators' latest answer."""
    allowed = allowance(exchange.entries, prices, demand_mw)
    grid = exchange.grid.regret(prices, demand_mw)
    return Certificate(
        road_regret=exchange.roads.regret(prices, tolerance=allowed / 4),
        grid_regret=grid.regret,
        shortfall_mw=max(grid.shortfall_mw),
        allowed_gap=allowed,
    )
