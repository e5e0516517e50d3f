"""Greedy pricing (V-A), a best-response iteration: sellers price the last demand as if it were fixed."""

import numpy as np

from gridlane_coordinator.market import Market
from gridlane_coordinator.schemes.base import Method, Step, answer_prices, largest
from gridlane_coordinator.settings import Settings
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_PRICE

REPEAT_SHARE = 1e-3
"""Prices repeat if they come back to within this share of their swing. A swing that dies away does not."""


class Greedy(Method):
    """Each side takes the other's last word as fixed."""

    def __init__(self, market: Market, settings: Settings) -> None:
        self._market = market
        self._posted = [market.opening_prices()]
        self._demand_mw: Floats | None = None

    def play(self) -> Step:
        """The roads answer the posted prices, and the grid prices that demand."""
        prices = self._posted[-1]
        demand_mw = answer_prices(self._market, prices)
        moved_mw = None if self._demand_mw is None else largest(demand_mw - self._demand_mw)
        self._demand_mw = demand_mw
        quote = self._market.quote(demand_mw)
        if quote.status == "infeasible":
            return Step(prices, demand_mw, prices, moved_mw, None, unserved_mw=np.array(quote.shortfall_mw))
        answer = self._market.entries.vector(quote.prices)
        self._posted.append(answer)
        return Step(prices, demand_mw, answer, moved_mw, largest(answer - prices), cycle=period(self._posted))


def period(posted: list[Floats]) -> int | None:
    """The length of the shortest cycle that the latest prices have gone through twice."""
    for length in range(2, len(posted) // 2 + 1):
        swing = max(largest(posted[-1] - earlier) for earlier in posted[-length:])
        drift = max(largest(posted[-back] - posted[-back - length]) for back in range(1, length + 1))
        if swing > AGREED_PRICE and drift <= REPEAT_SHARE * swing:
            return length
    return None
