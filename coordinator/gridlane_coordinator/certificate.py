"""The proof of optimality: two regrets that add up to a bound on the distance from the optimum.

At any prices p, the best that each side could do alone adds up to a lower bound on the social cost. The
bill p·d cancels between the sides, so the cost of serving d exceeds that bound by the two regrets.
"""

import math

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.results import Certificate
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.wire import AGREED_MW, v2

SHARE_OF_BILL = 1e-4
LEAST_GAP = 0.01
SHARE_OF_DEMAND = 1e-3
"""The grid may miss a point's demand by this share of it, and never by more than `AGREED_MW`."""
NOISE_MW = 5e-6
"""A smaller shortfall is the solvers' rounding, however small the point."""
BLAMED = 1e-4
"""A point has a part in a shortfall if one MW there changes it by at least this much."""

FIRST_BAR = 3.0
"""On a day, the first certificate is asked for once the estimate of the gap is this many allowed gaps."""
BAR_MARGIN = 1.1
"""The bar is this much higher than the last failure suggests, and rises by as much with each round's wait."""


def allowed_gap(prices: Floats, demand_mw: Floats, period_hours: float = 1.0) -> float:
    """The largest gap, in dollars, with which a run is optimal. The figures are by point and period."""
    bill = float(np.abs(prices).ravel() @ np.abs(demand_mw).ravel()) * period_hours
    return max(SHARE_OF_BILL * bill, LEAST_GAP)


def gap_text(gap: float, horizon: Horizon = HOUR) -> str:
    """A gap for people to read. It is rounded up, so that it is still a bound."""
    if horizon.stated:
        return f"${math.ceil(gap * 100) / 100:,.2f}"
    return f"${math.ceil(gap * 10_000) / 10_000:,.4f}/h"


def allowed_shortfall(exchange: Exchange, demand_mw: Floats, shortfall_mw: float) -> float:
    """How much of a demand's worst shortfall may pass: `AGREED_MW`, unless a small point is to blame.

    The grid gives only a total. So where it matters, the grid is asked again with each blamed point eased by
    its own tolerance, and what then remains is not allowed.
    """
    entries = exchange.entries
    size_mw = np.repeat(np.abs(entries.table(demand_mw)).max(axis=1), entries.horizon.periods)
    own_mw = np.clip(SHARE_OF_DEMAND * size_mw, NOISE_MW, AGREED_MW)
    if not own_mw[size_mw > NOISE_MW].min(initial=AGREED_MW) < shortfall_mw <= AGREED_MW:
        return AGREED_MW
    weights = entries.vector(exchange.grid.shortfall(demand_mw).prices)
    easing_mw = np.sign(weights) * (np.abs(weights) >= BLAMED) * np.minimum(own_mw, 2 * shortfall_mw)
    left_mw = max(exchange.grid.shortfall(demand_mw - easing_mw).shortfall_mw)
    return AGREED_MW if left_mw <= NOISE_MW else max(shortfall_mw - left_mw, NOISE_MW)


class Certifier:
    """Asks both sides for their regret. The demand must always be the road operators' latest answer."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._bar = FIRST_BAR

    def certify(self, prices: Floats, demand_mw: Floats) -> Certificate:
        """The certificate, whether or not it holds."""
        allowed = allowed_gap(prices, demand_mw, self._exchange.horizon.period_hours)
        return self._complete(
            prices, demand_mw, self._exchange.grid.regret(prices, demand_mw), allowed, allowed / 4
        )

    def attempt(self, prices: Floats, demand_mw: Floats, estimate: float) -> Certificate | None:
        """The certificate if it holds, given a rough estimate of the gap in dollars.

        On a day it costs as much as several rounds. So it is asked for only when the estimate is below a bar
        that each failure corrects, and the roads are asked only once the grid's part has passed.
        """
        allowed = allowed_gap(prices, demand_mw, self._exchange.horizon.period_hours)
        if estimate > self._bar * allowed:
            self._bar = min(self._bar * BAR_MARGIN, FIRST_BAR)
            return None
        grid = self._exchange.grid.regret(prices, demand_mw)
        gap = grid.regret
        if gap < allowed and max(grid.shortfall_mw) <= AGREED_MW:
            proof = self._complete(prices, demand_mw, grid, allowed, (allowed - gap) / 2)
            if proof.holds:
                return proof
            gap = proof.gap
        if gap > allowed:
            self._bar = min(max(BAR_MARGIN * estimate / gap, estimate / allowed / 4), FIRST_BAR) or FIRST_BAR
        return None

    def _complete(
        self, prices: Floats, demand_mw: Floats, grid: v2.GridRegret, allowed: float, tolerance: float
    ) -> Certificate:
        exchange = self._exchange
        proof = Certificate(
            road_regret=exchange.roads.regret(prices, tolerance),
            grid_regret=grid.regret,
            shortfall_mw=max(grid.shortfall_mw),
            allowed_gap=allowed,
        )
        if not proof.holds:
            return proof
        asked = exchange.calls.made
        allowed_mw = allowed_shortfall(exchange, demand_mw, proof.shortfall_mw)
        if exchange.calls.made > asked:
            exchange.grid.regret(prices, demand_mw)  # the grid's owner sees the outcome that was judged last
        return proof.model_copy(update={"allowed_shortfall_mw": allowed_mw})
