"""Finds the demand that comes nearest to what the grid can serve, on a day that is proven infeasible.

This is ADMM with a ceiling on prices, as if every missing MWh could be bought at that price (an exact
penalty). The ceiling is so high that all real costs vanish beside it, and only the shortfall counts.
"""

import numpy as np

from gridlane_coordinator.market import Market
from gridlane_coordinator.schemes.anderson import Answer
from gridlane_coordinator.schemes.base import Step
from gridlane_coordinator.schemes.penalties import Penalties, natural_slope
from gridlane_shared.arrays import Floats

CEILING = 1e5
"""In $/MWh."""
ROUGHNESS = 1e-6
"""The roads may miss their optimum by this share of their demand's worth at the ceiling."""


class LeastShortfall:
    """Goes on from a demand that the roads have produced."""

    def __init__(self, market: Market, demand_mw: Floats) -> None:
        self._market = market
        first = market.round_down_for_privacy(natural_slope(np.full(len(demand_mw), CEILING), demand_mw))
        self._penalties = Penalties(min(first, CEILING), np.ones(len(demand_mw)), market.rules.balancing)
        self._tolerance = ROUGHNESS * CEILING * float(np.abs(demand_mw).sum()) * market.horizon.period_hours
        self._grid = self._grid_step(np.zeros(len(demand_mw)), demand_mw)[0]

    def play(self) -> Step:
        """A step of the roads, then one of the grid."""
        aim, rho = self._grid, self._penalties.rho
        demand_mw = self._market.consumer_step(aim.prices, aim.mw, rho, self._tolerance)
        road = Answer(demand_mw, aim.prices + rho * (demand_mw - aim.mw))
        self._grid, supply_mw = self._grid_step(aim.prices, demand_mw)
        mismatch = (road.scaled(rho) - self._grid.scaled(rho)) ** 2
        if mismatch.any():
            self._penalties.adapt(*mismatch)
        return Step(road.prices, demand_mw, self._grid.prices, None, None, supply_mw=supply_mw)

    def _grid_step(self, prices: Floats, demand_mw: Floats) -> tuple[Answer, Floats]:
        """The grid's answer with what is bought at the ceiling, and the MW that it delivers itself."""
        rho = self._penalties.rho
        supply_mw, asked = self._market.seller_step(prices, demand_mw, rho)
        paid = np.clip(asked, -CEILING, CEILING)
        return Answer(supply_mw + (asked - paid) / rho, paid), supply_mw
