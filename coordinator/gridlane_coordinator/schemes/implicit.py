"""Dual decomposition with an implicit step, in which the roads still see nothing but prices.

The explicit step (25)-(26) lets generators with linear costs jump between their limits. Here the grid meets
the demand d with the z that has the least ``G(z) - p·z + α/2 (z - d)²``, and posts ``p + α (d - z)``. That is
a proximal step on its own costs, which is stable for any α. So α has only to suit the roads.
"""

import numpy as np

from gridlane_coordinator.market import Market
from gridlane_coordinator.schemes.base import (
    Method,
    Step,
    answer_prices,
    ask_reserves,
    held_reserves,
    largest,
    remaining_distance,
)
from gridlane_coordinator.schemes.penalties import RHO_RANGE, natural_slope
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.departure import departure_mw
from gridlane_shared.wire import AGREED_PRICE

SHRINK = 0.5
GROWTH = 1.25


class Implicit(Method):
    """Each entry's step shrinks when its price turns back, and grows while it does not."""

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market = market
        self._settings = settings
        self._prices = market.opening_prices()
        self._alpha: Floats | None = None
        self._supply_mw = np.zeros(market.entries.size)
        self._move = np.zeros(market.entries.size)

    def play(self) -> Step:
        """Hold reserves if asked to, post the prices, see the demand, and let the grid take its step."""
        market, prices = self._market, self._prices
        plan = ask_reserves(market, self._settings)
        demand_mw = answer_prices(market, prices)
        violation_mw = departure_mw(market.entries.table(demand_mw - self._supply_mw))
        if self._alpha is None:
            self._alpha = np.full(len(prices), self._settings.step or natural_slope(prices, demand_mw))
        self._supply_mw, self._prices = market.seller_step(prices, demand_mw, self._alpha)
        before, self._move = self._move, self._prices - prices
        self._alpha = np.clip(self._alpha * np.where(before * self._move < 0, SHRINK, GROWTH), *RHO_RANGE)
        move = largest(self._move)
        return Step(
            prices,
            demand_mw,
            self._prices,
            mismatch_mw=largest(demand_mw - self._supply_mw),
            mismatch_price=move,
            violation_mw=largest(violation_mw),
            reserves=held_reserves(plan, violation_mw),
            resting=remaining_distance(move, largest(before)) <= AGREED_PRICE,
            supply_mw=self._supply_mw,
        )
