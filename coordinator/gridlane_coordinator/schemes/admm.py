"""ADMM: dual decomposition with an augmented Lagrangian."""

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import Step, largest
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats


class Admm:
    """Each side answers the other's price and MW along a slope."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._prices = exchange.opening_prices()
        self._supply_mw: Floats | None = None
        self._rho = np.full(len(exchange.points), settings.step or 1.0)

    def play(self) -> Step:
        """A step of the roads, then one of the grid."""
        exchange, prices = self._exchange, self._prices
        if self._supply_mw is None:
            demand_mw, road_prices = exchange.demand(prices, 1.0), prices
        else:
            demand_mw = exchange.road_step(prices, self._supply_mw, self._rho, 1e-3)
            road_prices = prices + self._rho * (demand_mw - self._supply_mw)
        self._supply_mw, self._prices = exchange.grid_step(prices, demand_mw, self._rho)
        return Step(
            road_prices,
            demand_mw,
            self._prices,
            largest(demand_mw - self._supply_mw),
            largest(road_prices - self._prices),
        )

    def conclude(self, last: Step) -> tuple[Floats, Floats]:
        """The last demand, at the grid's last prices."""
        return last.next_prices, last.demand_mw
