"""The proof of optimality: the Lagrangian duality gap, as a sum of the operators' regrets.

At any prices p, the best that each operator could do alone adds up to a lower bound on the social cost. Every
bill cancels between buyer and seller, so the cost of serving d exceeds that bound by the sum of the regrets.
"""

import math

import numpy as np

from gridlane_coordinator.market import Market, SellersRegret
from gridlane_coordinator.results import Certificate
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.tolerances import LEAST_SERVED_MW, served_within_mw
from gridlane_shared.wire import AGREED_MW

SHARE_OF_BILL = 1e-4
"""The gap is judged against the charging bill, since the cost of all travel and load would hide any error."""
LEAST_GAP = 0.01
BLAMED = 1e-4
"""A point has a part in a shortfall if one MW there changes it by at least this much."""

LOCAL_LEEWAY = 10.0
HOPELESS = 100.0
"""Where the feeders' bound is this many allowed gaps too wide, a late run is judged with that leeway."""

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


def allowed_shortfall(market: Market, demand_mw: Floats, shortfall_mw: float) -> float:
    """How much of a demand's worst shortfall may pass: `AGREED_MW`, unless a small point is to blame.

    The grid gives only a total. So where it matters, the grid is asked again with each blamed point eased by
    its own tolerance, and what then remains is not allowed.
    """
    entries = market.entries
    own_mw = entries.spread(served_within_mw(entries.table(demand_mw)))
    if not own_mw[np.abs(demand_mw) > LEAST_SERVED_MW].min(initial=AGREED_MW) < shortfall_mw <= AGREED_MW:
        return AGREED_MW
    weights = entries.vector(market.shortfall(demand_mw).prices)
    easing_mw = np.sign(weights) * (np.abs(weights) >= BLAMED) * np.minimum(own_mw, 2 * shortfall_mw)
    left_mw = max(market.shortfall(demand_mw - easing_mw).shortfall_mw)
    return AGREED_MW if left_mw <= LEAST_SERVED_MW else max(shortfall_mw - left_mw, LEAST_SERVED_MW)


class Certifier:
    """Asks every operator for its regret. The demand must always be the consumers' latest answer."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._bar = FIRST_BAR
        self._hopeless = bool(market.resellers)
        self.late = False
        """Whether the run has had the rounds in which most end."""

    @property
    def leeway(self) -> float:
        """The allowed gaps that small changes may still save. Without convexity, the last come slowly."""
        return LOCAL_LEEWAY if self.late and self._hopeless else 1.0

    def certify(self, prices: Floats, demand_mw: Floats) -> Certificate:
        """The certificate, whether or not it holds."""
        allowed = allowed_gap(prices, demand_mw, self._market.horizon.period_hours)
        return self._complete(
            prices, demand_mw, self._sellers(prices, demand_mw, allowed), allowed, allowed / 4
        )

    def attempt(self, prices: Floats, demand_mw: Floats, estimate: float) -> Certificate | None:
        """The certificate unless it seems to fail, given a rough estimate of the gap in dollars.

        On a day it costs as much as several rounds. So it is asked for only when the estimate is below a bar
        that each failure corrects, and consumers are asked only once the sellers' part has passed.
        """
        if not self._market.rules.thrifty:
            return self.certify(prices, demand_mw)
        allowed = allowed_gap(prices, demand_mw, self._market.horizon.period_hours)
        if estimate > self._bar * allowed * self.leeway:
            self._bar = min(self._bar * BAR_MARGIN, FIRST_BAR)
            return None
        sellers = self._sellers(prices, demand_mw, allowed)
        gap, most = sellers.grid + sellers.local, allowed * self.leeway
        if gap < most and sellers.shortfall_mw <= AGREED_MW and sellers.resellers_serve:
            proof = self._complete(prices, demand_mw, sellers, allowed, (most - gap) / 2)
            if proof.holds_locally:
                return proof
            gap = proof.local_gap
        if gap > most:
            self._bar = min(max(BAR_MARGIN * estimate / gap, estimate / most / 4), FIRST_BAR) or FIRST_BAR
        return None

    def _sellers(self, prices: Floats, demand_mw: Floats, allowed: float) -> SellersRegret:
        sellers = self._market.sellers_regret(prices, demand_mw)
        self._hopeless = sellers.resellers - sellers.local > HOPELESS * allowed
        return sellers

    def _complete(
        self, prices: Floats, demand_mw: Floats, sellers: SellersRegret, allowed: float, tolerance: float
    ) -> Certificate:
        market = self._market
        proof = Certificate(
            road_regret=market.consumers_regret(prices, tolerance),
            grid_regret=sellers.grid,
            feeder_regret=sellers.resellers,
            local_feeder_regret=sellers.local,
            shortfall_mw=sellers.shortfall_mw,
            allowed_gap=allowed,
            allowed_local_gap=allowed * self.leeway,
            allowed_shortfall_mw=AGREED_MW if sellers.resellers_serve else 0.0,
        )
        if not proof.holds_locally:
            return proof
        asked = market.calls.made
        allowed_mw = allowed_shortfall(market, demand_mw, proof.shortfall_mw)
        if market.calls.made > asked:
            market.sellers_regret(prices, demand_mw)  # the grid's owner sees the outcome that was judged last
        return proof.model_copy(update={"allowed_shortfall_mw": allowed_mw})
