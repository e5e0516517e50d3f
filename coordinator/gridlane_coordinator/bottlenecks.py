"""Guesses, from a scheme's rounds on a day, whether some limits can never be kept, and which.

Where no demand fits, prices soar at the entries behind those limits and nowhere else. Among thousands of
entries, that shows at once what cutting planes would need hundreds of calls to find.
"""

import numpy as np

from gridlane_shared.arrays import Floats

LOOK_EVERY = 4
"""The rounds between two looks, at least. They grow with the run."""
SOARING = 10.0
"""A look also comes whenever the highest price has risen by this factor."""
PROGRESS = 0.6
"""A mismatch that falls to this share between two looks will probably vanish."""
CLEAR_DROPS = (1e-2, 1e-3, 1e-1, 1e-4)
"""Tried in turn: a bottleneck ends where the sorted prices drop by this share of the highest."""
INSIDE = 1e-3


class BottleneckWatch:
    """Says when a search for a servable demand is worth its calls, and where it should look."""

    def __init__(self) -> None:
        self._next_round = LOOK_EVERY
        self._mismatch_mw = np.inf
        self._highest_price = 0.0
        self._guesses = 0

    def due(self, rounds: int, prices: Floats, demand_mw: Floats, supply_mw: Floats | None) -> bool:
        """Whether prices soar, or the scheme has stalled."""
        highest = float(np.abs(prices).max(initial=1.0))
        self._highest_price = self._highest_price or highest
        if highest > SOARING * self._highest_price:
            self._highest_price = highest
            return True
        if rounds < self._next_round:
            return False
        self._next_round = rounds + max(LOOK_EVERY, rounds // 4)
        if supply_mw is None:
            return True
        before_mw, self._mismatch_mw = self._mismatch_mw, float(np.abs(demand_mw - supply_mw).sum())
        return self._mismatch_mw > PROGRESS * before_mw

    def trial(self, prices: Floats, demand_mw: Floats, supply_mw: Floats) -> Floats | None:
        """A demand just beyond the supply at the likeliest bottleneck, and just inside it elsewhere."""
        order = np.argsort(-np.abs(prices), kind="stable")
        levels = np.abs(prices[order])
        clear = levels - np.append(levels[1:], 0) > CLEAR_DROPS[self._guesses % len(CLEAR_DROPS)] * levels[0]
        self._guesses += 1
        excess_mw = clear * np.cumsum((np.sign(prices) * (demand_mw - supply_mw))[order])
        if excess_mw.max() <= 0:
            return None
        behind = order[: np.argmax(excess_mw) + 1]
        trial_mw = (1 - INSIDE) * supply_mw
        trial_mw[behind] = supply_mw[behind] + np.sign(prices[behind]) * excess_mw.max() / len(behind)
        return trial_mw
