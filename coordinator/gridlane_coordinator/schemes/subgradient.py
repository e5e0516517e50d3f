"""Dual decomposition with the paper's explicit step (V-B), and with reserves, trial-and-error pricing (V-C).

The grid keeps the multipliers and takes the steps (25)-(26). The coordinator carries prices and demand,
and averages them where they jump instead of settling.
"""

from itertools import pairwise

import numpy as np

from gridlane_coordinator.exchange import Exchange
from gridlane_coordinator.schemes.base import (
    FINE_TOLERANCE,
    Method,
    Step,
    answer_prices,
    held_reserves,
    largest,
    way_ahead,
)
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_MW, AGREED_PRICE

ZIGZAG = 3.0
"""Prices jump about if they travel this many times farther than they get."""
HOLDING_SLOPE = 100.0
"""In $/MWh per MW: stiff enough to hold either side at an averaged demand."""
MOST_SETTLING_ROUNDS = 10


class Subgradient(Method):
    """The grid moves its prices a small step against each round's violation."""

    def __init__(self, exchange: Exchange, settings: Settings) -> None:
        self._exchange = exchange
        self._settings = settings
        self._prices = exchange.grid.dual_start(settings.step)
        self._steps: list[Step] = []

    def play(self) -> Step:
        """Hold reserves if asked to, post the prices, see the demand, and take one dual step."""
        exchange, prices = self._exchange, self._prices
        plan = exchange.grid.reserves(self._settings.bound) if self._settings.reserves else None
        demand_mw = answer_prices(exchange, prices)
        self._prices, by_period_mw = exchange.grid.dual_step(demand_mw)
        held, violation_mw = held_reserves(plan, by_period_mw), largest(by_period_mw)
        move = largest(self._prices - prices)
        resting = way_ahead(move, self._steps[-1].mismatch_price if self._steps else None) <= AGREED_PRICE
        step = Step(prices, demand_mw, self._prices, violation_mw, move, violation_mw, held, resting)
        self._steps.append(step)
        return step

    def conclude(self, last: Step) -> tuple[Floats, Floats]:
        """The last round, or the average of the later half of the rounds if prices were jumping about."""
        tail = self._steps[len(self._steps) // 2 :]
        path = [step.prices for step in tail] + [last.next_prices]
        travelled = sum(largest(after - before) for before, after in pairwise(path))
        if travelled <= ZIGZAG * largest(path[-1] - path[0]):
            return last.next_prices, last.demand_mw
        prices = np.mean([step.prices for step in tail], axis=0)
        return prices, self._settle(prices, np.mean([step.demand_mw for step in tail], axis=0))

    def _settle(self, prices: Floats, demand_mw: Floats) -> Floats:
        """Real flows whose demand is at the average, or as near to it as the grid can serve."""
        exchange = self._exchange
        rho = np.full(len(prices), HOLDING_SLOPE)
        pull = prices
        for _ in range(MOST_SETTLING_ROUNDS):
            exchange.calls.next_round()
            target_mw, pull = exchange.grid.step(pull, demand_mw, rho)
            demand_mw = exchange.roads.step(pull, target_mw, rho, FINE_TOLERANCE)
            if max(exchange.grid.shortfall(demand_mw).shortfall_mw) <= AGREED_MW:
                break
        return demand_mw
