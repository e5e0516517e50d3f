"""ADMM: dual decomposition with an augmented Lagrangian, with slopes that adapt and a look ahead.

Each answer of a side is a point on its curve of price against MW, and the optimum is where the two curves
meet. A side is asked for the point at which its curve crosses a line of slope ρ through the other's.
"""

import numpy as np

from gridlane_coordinator.certificate import allowed_gap
from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import FIRST_TOLERANCE, TOLERANCE_OF_GAP, Method, Step, largest
from gridlane_coordinator.schemes.closed import ClosedPoints
from gridlane_coordinator.schemes.crossing import Answer, Foresight, crossing
from gridlane_coordinator.schemes.slopes import DAY_TUNING, HOUR_TUNING, SLOPE_RANGE, Slopes, natural_slope
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats

HOUR_FORESIGHT = Foresight(answers=4)
LATE_FORESIGHT = Foresight(answers=10, ridge=1e-5, ridge_of_mismatch=1e-5)
LATE_ROUNDS = 15
"""An hour that lasts this long has curves that meet at a narrow angle, far ahead, so it looks farther."""
DAY_FORESIGHT = Foresight(answers=2)
"""A day's curves bend too often for older answers to help."""
SETBACK = 2.0
"""If the squared mismatch grows by this factor, a curve has bent, and the earlier answers are forgotten."""
ADAPTIVE_ROUNDS = 100
"""From here on the slopes stay and there is no look ahead, which is plain ADMM and provably converges."""

FIRST_DAY_TOLERANCE = 1000.0
"""In dollars for each hour. A day's first answer is far from its last in any case."""
TOLERANCE_OF_MISMATCH = 1e-2
"""The roads may miss their optimum by this share of the mismatch or of the allowed gap, if that is more."""
RESTING_MOVE = 0.05
"""In $/MWh. Where both sides are stiff, a hundredth of a MW moves a price further than this."""


class Admm(Method):
    """Each side answers the other's price and MW along a slope."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._first_slope = settings.step
        self._tuning = DAY_TUNING if exchange.is_day else HOUR_TUNING
        # The first answer has no penalty to bound it, so a negative price could send drivers round in loops.
        self._opening_prices = np.maximum(exchange.grid.opening_prices(), 0)
        self._roads: list[Answer] = []
        self._grid: list[Answer] = []
        self._slopes = Slopes(1.0, exchange.entries.size, self._tuning)
        self._restarted = False
        self._rounds = 0
        self._closed = ClosedPoints(exchange)
        self._tolerance = FIRST_DAY_TOLERANCE * exchange.horizon.hours if exchange.is_day else FIRST_TOLERANCE

    def play(self) -> Step:
        """A step of the roads, then one of the grid."""
        self._rounds += 1
        prices, road = self._road_step() if self._grid else self._first_road_step()
        grid = Answer(*self._exchange.grid.step(prices, road.mw, self._slopes.rho))
        self._learn(road, grid)
        self._closed.see(road.mw, grid.mw)
        return Step(
            road.prices,
            road.mw,
            grid.prices,
            mismatch_mw=largest(road.mw - grid.mw),
            mismatch_price=largest(road.prices - grid.prices),
            resting=largest(grid.prices - prices) <= RESTING_MOVE,
            supply_mw=grid.mw,
        )

    def refine(self) -> bool:
        """Go on from the least prices at closed points, if there are any."""
        grid = self._grid[-1]
        prices = self._closed.lowered(grid.prices, self._opening_prices, self._roads[-1].mw, self._slopes.rho)
        if prices is not None:
            self._roads, self._grid = self._roads[-1:], [Answer(grid.mw, prices)]
            self._restarted = True
        return prices is not None

    @property
    def _adaptive(self) -> bool:
        return self._rounds < ADAPTIVE_ROUNDS

    @property
    def _foresight(self) -> Foresight:
        if self._exchange.is_day:
            return DAY_FORESIGHT
        return HOUR_FORESIGHT if self._rounds < LATE_ROUNDS else LATE_FORESIGHT

    def _first_road_step(self) -> tuple[Floats, Answer]:
        """With no MW to aim at yet, the roads just answer the prices. That sets the scale of the slopes."""
        prices, roads = self._opening_prices, self._exchange.roads
        demand_mw = roads.demand(prices, self._tolerance)
        natural = np.clip(
            roads.discreet(self._tuning.first_share * natural_slope(prices, demand_mw)), *SLOPE_RANGE
        )
        self._slopes = Slopes(self._first_slope or float(natural), len(prices), self._tuning)
        return prices, Answer(demand_mw, prices)

    def _road_step(self) -> tuple[Floats, Answer]:
        rho = self._slopes.rho
        aim = crossing(self._roads, self._grid, rho, self._foresight)
        demand_mw = self._exchange.roads.step(
            aim.prices, aim.mw, rho, self._tolerance, in_turn=self._adaptive
        )
        return aim.prices, Answer(demand_mw, aim.prices + rho * (demand_mw - aim.mw))

    def _learn(self, road: Answer, grid: Answer) -> None:
        """Choose the next round's tolerance and slopes, and the answers to remember."""
        hours = self._exchange.horizon.period_hours
        at_stake = hours * float(
            np.linalg.norm(road.mw - grid.mw) * np.linalg.norm(road.prices - grid.prices)
        )
        self._tolerance = max(
            TOLERANCE_OF_MISMATCH * at_stake, TOLERANCE_OF_GAP * allowed_gap(grid.prices, road.mw, hours)
        )
        if self._restarted:
            self._roads, self._grid, self._restarted = [], [], False
        if self._grid:
            mismatch = self._mismatch(road, grid)
            setback = mismatch.sum() > SETBACK * self._mismatch(self._roads[-1], self._grid[-1]).sum()
            if setback or not self._adaptive:
                self._roads.clear()
                self._grid.clear()
            if self._adaptive and mismatch.any():
                self._slopes.adapt(*mismatch)
        kept = self._foresight.answers
        self._roads, self._grid = [*self._roads, road][-kept:], [*self._grid, grid][-kept:]

    def _mismatch(self, road: Answer, grid: Answer) -> Floats:
        """The squared differences in MW and in price at each entry, both in $/h; shape (2, entries)."""
        return (road.scaled(self._slopes.rho) - grid.scaled(self._slopes.rho)) ** 2
