"""Decides when the points have settled well enough for a certificate to end the run."""

from itertools import compress

import numpy as np

from gridlane_coordinator.certificate import FIRST_BAR, allowed_gap
from gridlane_coordinator.market import Market
from gridlane_coordinator.results import Certificate
from gridlane_coordinator.schemes.base import Step
from gridlane_coordinator.schemes.penalties import natural_slope
from gridlane_shared.arrays import Floats

ROUNDS = 3
"""Once the gap seems small enough, unsettled points get this many rounds before it may vouch for them."""
UNLIKE_ROUNDS = 25
"""The same where sites on the grid differ much in size, since the gap then says less about each."""
SHARE_OF_POINT = 1e-2
"""An unsettled point may pass, with a mark, if this share of its own bill covers the gap or its dispute.

Among thousands of points the gap covers none, and some would always be a little apart.
"""


class Settling:
    """Follows the rounds."""

    def __init__(self, market: Market) -> None:
        self._market, self._waited = market, 0
        self._disputed = np.zeros(len(market.entries.points))
        """By point, the dollars by which buyers and seller differ, in MW and in price."""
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
        self._disputed = self._dollars(prices * (demand_mw - supply_mw)) + self._dollars(apart * demand_mw)

    def is_ready(self, step: Step, leeway: float) -> bool:
        """Whether every point has settled in this step, or has had its rounds.

        A small site takes its price from the large ones, and a sliver of their MW can lie across a step in
        the grid's costs. So among unlike sites, the MW that are in dispute must also be worth little.
        """
        self.see(step)
        market, hours = self._market, self._market.horizon.period_hours
        allowed = allowed_gap(step.prices, step.demand_mw, hours)
        self._waited += step.estimate(hours) <= FIRST_BAR * allowed * leeway
        if market.resellers or (market.sizes.smallness == 1).all():
            return not self.unsettled or self._waited > ROUNDS
        return (not self.unsettled and self._disputed.sum() <= allowed / 4) or self._waited > UNLIKE_ROUNDS

    def checked(self, proof: Certificate, step: Step) -> Certificate:
        """The certificate with the unsettled points that may not pass. Those get further rounds."""
        bills = self._dollars(step.next_prices * (step.demand_mw + self._market.resold_mw))
        beyond = np.minimum(proof.local_gap, self._disputed) > SHARE_OF_POINT * bills
        points = tuple(
            filter(set(compress(self._market.entries.points, beyond)).__contains__, self.unsettled)
        )
        if not (points and proof.holds_locally):
            return proof
        self._waited = 0
        return proof.model_copy(update={"open_points": points})

    def _dollars(self, per_hour: Floats) -> Floats:
        market = self._market
        return np.asarray(market.horizon.period_hours * np.abs(market.entries.table(per_hour)).sum(axis=1))
