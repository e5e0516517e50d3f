"""Dual decomposition with an implicit step, in which the roads still see nothing but prices.

The explicit step (25)-(26) lets generators with linear costs jump between their limits. Here the grid meets
the demand d with the z that has the least ``G(z) - p·z + α/2 (z - d)²``, and posts ``p + α (d - z)``. That is
a proximal step on its own costs, which is stable for any α. So α has only to suit the roads.
"""

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import Method, Step, answer_prices, held_reserves, largest, way_ahead
from gridlane_coordinator.schemes.slopes import SLOPE_RANGE, natural_slope
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.departure import departure_mw
from gridlane_shared.wire import AGREED_PRICE

SHRINK = 0.5
GROWTH = 1.25


class Implicit(Method):
    """Each entry's step shrinks when its price turns back, and grows while it does not."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._settings = settings
        self._prices = exchange.grid.opening_prices()
        self._alpha: Floats | None = None
        self._supply_mw = np.zeros(exchange.entries.size)
        self._move = np.zeros(exchange.entries.size)

    def play(self) -> Step:
        """Hold reserves if asked to, post the prices, see the demand, and let the grid take its step."""
        exchange, prices = self._exchange, self._prices
        plan = exchange.grid.reserves(self._settings.bound) if self._settings.reserves else None
        demand_mw = answer_prices(exchange, prices)
        violation_mw = departure_mw(exchange.entries.table(demand_mw - self._supply_mw))
        if self._alpha is None:
            self._alpha = np.full(len(prices), self._settings.step or natural_slope(prices, demand_mw))
        self._supply_mw, self._prices = exchange.grid.step(prices, demand_mw, self._alpha)
        before, self._move = self._move, self._prices - prices
        self._alpha = np.clip(self._alpha * np.where(before * self._move < 0, SHRINK, GROWTH), *SLOPE_RANGE)
        move = largest(self._move)
        return Step(
            prices,
            demand_mw,
            self._prices,
            mismatch_mw=largest(demand_mw - self._supply_mw),
            mismatch_price=move,
            violation_mw=largest(violation_mw),
            reserves=held_reserves(plan, violation_mw),
            resting=way_ahead(move, largest(before)) <= AGREED_PRICE,
            supply_mw=self._supply_mw,
        )
