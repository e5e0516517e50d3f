"""ADMM: dual decomposition with an augmented Lagrangian, with slopes that adapt and a look ahead.

Each answer of a side is a point on its curve of price against MW, and the optimum is where the two curves
meet. A side is asked for the point at which its curve crosses a line of slope ρ through the other's.
"""

from collections import deque

import numpy as np

from gridlane_coordinator.certificate import allowance
from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import Step, largest
from gridlane_coordinator.schemes.crossing import Answer, crossing
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats

REMEMBERED_ROUNDS = 4
SETBACK = 2.0
"""If the squared mismatch grows by this factor, a curve has bent, and the earlier answers are forgotten."""
SLOPE_RANGE = (1e-4, 1e5)
MOST_SLOPE_CHANGE = 4.0
SLOPE_INERTIA = 0.1
"""A point whose squared mismatch is below this share of the mean keeps its slope, more or less."""
ADAPTIVE_ROUNDS = 100
"""From here on the slopes stay and there is no look ahead, which is plain ADMM and provably converges."""

FIRST_TOLERANCE = 1.0
"""In $/h, while the size of the bill is unknown."""
TOLERANCE_OF_MISMATCH = 1e-2
TOLERANCE_OF_GAP = 1e-2
"""The roads may miss their optimum by this share of the mismatch or of the allowed gap, if that is more."""
RESTING_MOVE = 0.05
"""In $/MWh. Where both sides are stiff, a hundredth of a MW moves a price further than this."""


class Admm:
    """Each side answers the other's price and MW along a slope."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._first_slope = settings.step
        # The first answer has no penalty to bound it, so a negative price could send drivers round in loops.
        self._opening_prices = np.maximum(exchange.grid.opening_prices(), 0)
        self._roads: deque[Answer] = deque(maxlen=REMEMBERED_ROUNDS)
        self._grid: deque[Answer] = deque(maxlen=REMEMBERED_ROUNDS)
        self._rho = np.ones(exchange.entries.size)
        self._rounds = 0
        self._tolerance = FIRST_TOLERANCE

    def play(self) -> Step:
        """A step of the roads, then one of the grid."""
        self._rounds += 1
        entries = self._exchange.entries
        prices, road = self._road_step() if self._grid else self._first_road_step()
        grid = Answer(*self._exchange.grid.step(prices, road.mw, self._rho))
        self._learn(road, grid)
        return Step(
            road.prices,
            road.mw,
            grid.prices,
            mismatch_mw=largest(road.mw - grid.mw),
            mismatch_price=largest(road.prices - grid.prices),
            resting=largest(grid.prices - prices) <= RESTING_MOVE,
            promising=entries.periods > 1
            and entries.period_hours * np.abs(road.mw - grid.mw) @ np.abs(road.prices - grid.prices)
            <= allowance(entries, grid.prices, road.mw),
        )

    def conclude(self, last: Step) -> tuple[Floats, Floats]:
        """The last demand, at the grid's last prices."""
        return last.next_prices, last.demand_mw

    def _first_road_step(self) -> tuple[Floats, Answer]:
        """With no MW to aim at yet, the roads just answer the prices. That sets the scale of the slopes."""
        prices = self._opening_prices
        demand_mw = self._exchange.roads.demand(prices, self._tolerance)
        for own in self._exchange.entries.parts:
            self._rho[own] = self._first_slope or _natural_slope(prices[own], demand_mw[own])
        return prices, Answer(demand_mw, prices)

    def _road_step(self) -> tuple[Floats, Answer]:
        aim = crossing(self._roads, self._grid, self._rho)
        demand_mw = self._exchange.roads.step(aim.prices, aim.mw, self._rho, self._tolerance)
        return aim.prices, Answer(demand_mw, aim.prices + self._rho * (demand_mw - aim.mw))

    def _learn(self, road: Answer, grid: Answer) -> None:
        """Choose the next round's tolerance and slopes, and the answers to remember."""
        self._tolerance = max(
            TOLERANCE_OF_MISMATCH
            * float(np.linalg.norm(road.mw - grid.mw) * np.linalg.norm(road.prices - grid.prices)),
            TOLERANCE_OF_GAP * allowance(self._exchange.entries, grid.prices, road.mw),
        )
        adaptive = self._rounds < ADAPTIVE_ROUNDS
        if self._grid:
            mismatch = self._mismatch(road, grid)
            setback = mismatch.sum() > SETBACK * self._mismatch(self._roads[-1], self._grid[-1]).sum()
            if setback or not adaptive:
                self._roads.clear()
                self._grid.clear()
            if adaptive and mismatch.any():
                self._rho = np.clip(self._rho * _slope_change(*mismatch), *SLOPE_RANGE)
        self._roads.append(road)
        self._grid.append(grid)

    def _mismatch(self, road: Answer, grid: Answer) -> Floats:
        """The squared differences in MW and in price at each point, both in $/h; shape (2, points)."""
        return (road.scaled(self._rho) - grid.scaled(self._rho)) ** 2


def _natural_slope(prices: Floats, demand_mw: Floats) -> float:
    """An operator's mean price over its mean demand."""
    slope = np.abs(prices).sum() / np.abs(demand_mw).sum() if prices.any() and demand_mw.any() else 1.0
    return float(np.clip(slope, *SLOPE_RANGE))


def _slope_change(in_mw: Floats, in_price: Floats) -> Floats:
    """Stiffen a point where the sides differ mostly in MW, and soften it where mostly in price."""
    inertia = SLOPE_INERTIA * np.mean(in_mw + in_price)
    change = ((in_mw + inertia) / (in_price + inertia)) ** 0.25
    return np.asarray(np.clip(change, 1 / MOST_SLOPE_CHANGE, MOST_SLOPE_CHANGE))
