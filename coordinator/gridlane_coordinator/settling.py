"""Decides when the points have settled well enough for a certificate to end the run."""

import numpy as np

from gridlane_coordinator.certificate import FIRST_BAR, allowed_gap
from gridlane_coordinator.market import Market
from gridlane_coordinator.results import Certificate
from gridlane_coordinator.schemes.base import Step
from gridlane_coordinator.schemes.penalties import natural_slope

ROUNDS = 3
"""Once the gap seems small enough, unsettled points get this many rounds before it may vouch for them."""
UNLIKE_ROUNDS = 25
"""The same where sites on the grid differ much in size, since the gap then says less about each."""
SHARE_OF_POINT = 1e-2
"""A gap within this share of one point's own bill vouches for that point too. It is still marked."""


class Settling:
    """Follows the rounds."""

    def __init__(self, market: Market) -> None:
        self._market, self._waited = market, 0
        self.unsettled: tuple[str, ...] = ()
        """Where buyers and seller differed in the latest step, against each point's own size."""

    def see(self, step: Step) -> None:
        """In some schemes sellers never name MW. If there are small points, a step shows their choice."""
        market, prices, demand_mw = self._market, step.next_prices, step.demand_mw
        supply_mw, smallness = demand_mw if step.supply_mw is None else step.supply_mw, market.sizes.smallness
        if step.supply_mw is None and (smallness > 1).any():
            supply_mw, _ = market.seller_step(prices, demand_mw, natural_slope(prices, demand_mw) * smallness)
        apart = np.abs(prices - step.prices) + market.price_spread
        self.unsettled = market.sizes.unsettled(demand_mw - supply_mw, prices, apart)

    def is_ready(self, step: Step) -> bool:
        """Whether every point has settled in this step, or has had its rounds.

        A small site takes its price from the large ones, and a sliver of their MW can lie across a step in
        the grid's costs. So among unlike sites, the MW that are in dispute must also be worth little.
        """
        self.see(step)
        market, hours = self._market, self._market.horizon.period_hours
        allowed = allowed_gap(step.prices, step.demand_mw, hours)
        self._waited += step.estimate(hours) <= FIRST_BAR * allowed
        if market.resellers or (market.sizes.smallness == 1).all():
            return not self.unsettled or self._waited > ROUNDS
        disputed_mw = 0 * step.demand_mw if step.supply_mw is None else step.demand_mw - step.supply_mw
        disputed = hours * float(np.abs(step.next_prices) @ np.abs(disputed_mw)) + step.estimate(hours)
        return (not self.unsettled and disputed <= allowed / 4) or self._waited > UNLIKE_ROUNDS

    def checked(self, proof: Certificate, step: Step) -> Certificate:
        """The certificate with the unsettled points that it is too wide for. Those get further rounds."""
        market, entries = self._market, self._market.entries
        paid = np.abs(step.next_prices * (step.demand_mw + market.resold_mw)) * market.horizon.period_hours
        bills = dict(zip(entries.points, entries.table(paid).sum(axis=1), strict=True))
        points = tuple(name for name in self.unsettled if proof.local_gap > SHARE_OF_POINT * bills[name])
        if not (points and proof.holds_locally):
            return proof
        self._waited = 0
        return proof.model_copy(update={"open_points": points})
