"""Dual decomposition with an implicit step, in which the roads still see nothing but prices.

The explicit step (25)-(26) lets generators with linear costs jump between their limits. Here the grid meets
the demand d with the z that has the least ``G(z) - p·z + α/2 (z - d)²``, and posts ``p + α (d - z)``. That is
a proximal step on its own costs, which is stable for any α. So α has only to suit the roads.
"""

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import Method, Step, largest, way_ahead
from gridlane_coordinator.schemes.slopes import SLOPE_RANGE, natural_slope
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_PRICE

ROAD_TOLERANCE = 1e-4
"""In dollars. Prices can settle no more finely than the roads answer them."""
SHRINK = 0.5
GROWTH = 1.3


class Implicit(Method):
    """Each entry's step shrinks when its price turns back, and grows while it does not."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._first_step = settings.step
        self._prices = exchange.grid.opening_prices()
        self._alpha: Floats | None = None
        self._move = np.zeros(exchange.entries.size)

    def play(self) -> Step:
        """Post the prices, see the demand, and let the grid take its step."""
        exchange, prices = self._exchange, self._prices
        demand_mw = exchange.roads.demand(prices, ROAD_TOLERANCE)
        if self._alpha is None:
            self._alpha = np.full(len(prices), self._first_step or natural_slope(prices, demand_mw))
        supply_mw, self._prices = exchange.grid.step(prices, demand_mw, self._alpha)
        before, self._move = self._move, self._prices - prices
        self._alpha = np.clip(self._alpha * np.where(before * self._move < 0, SHRINK, GROWTH), *SLOPE_RANGE)
        mismatch_mw, move = largest(demand_mw - supply_mw), largest(self._move)
        resting = way_ahead(move, largest(before)) <= AGREED_PRICE
        return Step(prices, demand_mw, self._prices, mismatch_mw, move, resting=resting, supply_mw=supply_mw)
