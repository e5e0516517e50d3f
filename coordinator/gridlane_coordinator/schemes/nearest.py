"""Finds the demand that comes nearest to what the grid can serve, on a day that is proven infeasible.

This is ADMM with a ceiling on prices, as if every missing MWh could be bought at that price. The ceiling is
so high that all real costs vanish beside it, so the rounds settle on the least shortfall.
"""

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import Step
from gridlane_coordinator.schemes.crossing import Answer
from gridlane_coordinator.schemes.slopes import DAY_TUNING, Slopes, natural_slope
from gridlane_shared.arrays import Floats

CEILING = 1e5
"""In $/MWh."""
ROUGHNESS = 1e-6
"""The roads may miss their optimum by this share of their demand's worth at the ceiling."""


class Nearest:
    """Goes on from a demand that the roads have produced."""

    def __init__(self, exchange: Exchange, demand_mw: Floats) -> None:
        self._exchange = exchange
        first = exchange.roads.discreet(natural_slope(np.full(len(demand_mw), CEILING), demand_mw))
        self._slopes = Slopes(min(first, CEILING), len(demand_mw), DAY_TUNING)
        self._tolerance = ROUGHNESS * CEILING * float(np.abs(demand_mw).sum()) * exchange.horizon.period_hours
        self._grid = self._grid_step(np.zeros(len(demand_mw)), demand_mw)[0]

    def play(self) -> Step:
        """A step of the roads, then one of the grid."""
        aim, rho = self._grid, self._slopes.rho
        demand_mw = self._exchange.roads.step(aim.prices, aim.mw, rho, self._tolerance)
        road = Answer(demand_mw, aim.prices + rho * (demand_mw - aim.mw))
        self._grid, supply_mw = self._grid_step(aim.prices, demand_mw)
        mismatch = (road.scaled(rho) - self._grid.scaled(rho)) ** 2
        if mismatch.any():
            self._slopes.adapt(*mismatch)
        return Step(road.prices, demand_mw, self._grid.prices, None, None, supply_mw=supply_mw)

    def _grid_step(self, prices: Floats, demand_mw: Floats) -> tuple[Answer, Floats]:
        """The grid's answer with what is bought at the ceiling, and the MW that it delivers itself."""
        rho = self._slopes.rho
        supply_mw, asked = self._exchange.grid.step(prices, demand_mw, rho)
        paid = np.clip(asked, -CEILING, CEILING)
        return Answer(supply_mw + (asked - paid) / rho, paid), supply_mw
