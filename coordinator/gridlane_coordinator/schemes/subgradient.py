"""Dual decomposition with the paper's explicit step (V-B), and with reserves, trial-and-error pricing (V-C).

The grid keeps the multipliers and takes the steps (25)-(26). The coordinator carries prices and demand,
and averages them where they jump instead of settling.
"""

from itertools import pairwise

import numpy as np

from gridlane_coordinator.market import Market
from gridlane_coordinator.schemes.base import (
    FINE_TOLERANCE,
    Method,
    Step,
    answer_prices,
    ask_reserves,
    held_reserves,
    largest,
    remaining_distance,
)
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_MW, AGREED_PRICE, v2

ZIGZAG = 3.0
"""Prices jump about if they travel this many times farther than they get."""
HOLDING_SLOPE = 100.0
"""In $/MWh per MW: stiff enough to hold either side at an averaged demand."""
MOST_SETTLING_ROUNDS = 10


class Subgradient(Method):
    """The grid moves its prices a small step against each round's violation."""

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market = market
        self._settings = settings
        self._prices = market.post(market.grid.ask(v2.DUAL_START, rho=settings.step))
        self._steps: list[Step] = []

    def play(self) -> Step:
        """Hold reserves if asked to, post the prices, see the demand, and take one dual step."""
        market, prices = self._market, self._prices
        plan = ask_reserves(market, self._settings)
        demand_mw = answer_prices(market, prices)
        reply = market.grid.ask(v2.DUAL_STEP, demand_mw=market.grid.order(demand_mw))
        self._prices, by_period_mw = market.post(reply), np.maximum(reply.imbalance_mw, reply.overload_mw)
        held, violation_mw = held_reserves(plan, by_period_mw), largest(by_period_mw)
        move = largest(self._prices - prices)
        resting = (
            remaining_distance(move, self._steps[-1].mismatch_price if self._steps else None) <= AGREED_PRICE
        )
        step = Step(prices, demand_mw, self._prices, violation_mw, move, violation_mw, held, resting)
        self._steps.append(step)
        return step

    def conclude(self, last: Step) -> Step:
        """The last round, or the ergodic average of the later half if prices were jumping about."""
        tail = self._steps[len(self._steps) // 2 :]
        path = [step.prices for step in tail] + [last.next_prices]
        travelled = sum(largest(after - before) for before, after in pairwise(path))
        if travelled <= ZIGZAG * largest(path[-1] - path[0]):
            return last
        prices = np.mean([step.prices for step in tail], axis=0)
        demand_mw = self._settle(prices, np.mean([step.demand_mw for step in tail], axis=0))
        return Step(prices, demand_mw, prices, None, None)

    def _settle(self, prices: Floats, demand_mw: Floats) -> Floats:
        """Real flows whose demand is at the average, or as near to it as the grid can serve."""
        market = self._market
        rho = np.full(len(prices), HOLDING_SLOPE)
        pull = prices
        for _ in range(MOST_SETTLING_ROUNDS):
            market.calls.next_round()
            target_mw, pull = market.seller_step(pull, demand_mw, rho)
            demand_mw = market.consumer_step(pull, target_mw, rho, FINE_TOLERANCE)
            if max(market.shortfall(demand_mw).shortfall_mw) <= AGREED_MW:
                break
        return demand_mw
