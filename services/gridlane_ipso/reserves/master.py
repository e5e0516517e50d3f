"""The master problem of a Benders decomposition: the cuts (31) that any reserves must meet."""

import numpy as np

from gridlane_ipso.market.lp import LinearProgram
from gridlane_shared.arrays import Floats

ROUNDING_MW = 1e-5
"""For the solver's error, a cover is raised by this much at each bus, and a bound lowered."""
_LEAST_CUT_MW = 1e-8
"""Keeps a cut that is met but for rounding from being added again and again."""


class MasterProblem:
    """Feasibility cuts ``worth . reserves >= needed``, each proven by one pattern of the set."""

    def __init__(self, price: Floats) -> None:
        self.price = price
        self.cheapest_mw = np.zeros(len(price))
        """The cheapest reserves that meet every row so far. No cover costs less."""
        self.program = LinearProgram(price, self.cheapest_mw, self.cheapest_mw + np.inf)
        self._empty = True

    def add(self, worth: Floats, needed_mw: float) -> bool:
        """Take in a row, unless the cheapest reserves meet it already. Says whether they did not."""
        size = worth.max()
        if needed_mw <= worth @ self.cheapest_mw + _LEAST_CUT_MW * size or not size:
            return False
        self.program.add_rows(worth[None] / size, np.array([needed_mw / size]), np.array([np.inf]))
        self.cheapest_mw, self._empty = np.maximum(self.program.solve(), 0.0), False
        return True

    def least(self, price: Floats) -> float:
        """No cover costs less at these prices."""
        if self._empty:
            return 0.0
        self.program.set_cost(price)
        least = float(price @ np.maximum(self.program.solve() - ROUNDING_MW, 0))
        self.program.set_cost(self.price)
        return max(least, 0.0)
