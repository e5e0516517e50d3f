"""The recourse problem (34), by row and column generation: the cheapest correction of given excesses."""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.lp import LinearProgram
from gridlane_ipso.reserves.separation import LP_ERROR_MW, SeparationOracle, most_violated
from gridlane_shared.arrays import Floats, Ints

_SLACK_PRICE = 1e3
"""Of a MW of excess that is left over, where the dearest reserve costs 1."""
_WAYS = np.array([1.0, 1.0, -1.0])
_NEGLIGIBLE = 0.02
"""A bus stays out while it would save less than this share of its price."""


@dataclass(frozen=True, eq=False)
class Correction:
    """Changes of injection that keep the listed limits."""

    mw: Floats
    extra_cost: float
    weights: Floats
    """By limit, what one more MW of excess would add to that cost."""
    complete: bool
    """False where the excesses contradict each other, as when a line is over both its ratings."""


class RecourseProblem:
    """One program for all corrections, with only the limits that it must keep and the buses that pay.

    Its unknowns are the excess that is left over, and then for each bus the change within its reserves, and
    the raise and the cut beyond them.
    """

    def __init__(self, oracle: SeparationOracle, price: Floats) -> None:
        self._oracle, self._price = oracle, price
        self._cost = np.array([_SLACK_PRICE])
        self.program = LinearProgram(self._cost, np.zeros(1), np.full(1, np.inf))
        self.listed, self._buses = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self._factors = np.zeros((0, len(price)))
        self.add_limits(np.arange(oracle.balances))
        self._add_columns(oracle.network.slack)

    def add_limits(self, limits: Ints) -> None:
        """List these limits too."""
        factors, free = self._oracle.factors(limits), np.full(len(limits), np.inf)
        leaving = -1.0 * (limits >= self._oracle.balances)
        self.program.add_rows(
            np.column_stack([leaving, np.kron(factors[:, self._buses], _WAYS)]), -free, free
        )
        self.listed, self._factors = np.append(self.listed, limits), np.vstack([self._factors, factors])

    def correct(self, excess_mw: Floats, reserve_mw: Floats) -> Correction:
        """The cheapest way to take these excesses away."""
        self.program.set_row_bounds(np.full(len(self.listed), -np.inf), -excess_mw[self.listed])
        unlisted = reserve_mw != 0
        unlisted[self._buses] = False
        wanted = np.flatnonzero(unlisted)
        while True:
            self._add_columns(wanted)
            least_mw, most_mw = np.zeros(len(self._cost)), np.full(len(self._cost), np.inf)
            least_mw[1::3], most_mw[1::3] = -reserve_mw[self._buses], reserve_mw[self._buses]
            self.program.set_bounds(least_mw, most_mw)
            found, prices = self.program.solve(), np.maximum(self.program.row_prices(), 0)
            worth = np.abs(prices @ self._factors)
            if not len(wanted := most_violated(worth / self._price - 1 - _NEGLIGIBLE, self._buses)):
                break
        weights, change_mw = np.zeros(len(excess_mw)), np.zeros(len(self._price))
        weights[self.listed], change_mw[self._buses] = prices, found[1:].reshape(-1, 3) @ _WAYS
        sides = weights[: self._oracle.balances].reshape(2, -1)
        sides -= sides.min(axis=0)
        return Correction(change_mw, float(self._cost @ found), weights, found[0] <= LP_ERROR_MW)

    def _add_columns(self, buses: Ints) -> None:
        if len(buses):
            cost = np.outer(self._price[buses], [0, 1, 1]).ravel()
            self.program.add_columns(np.kron(self._factors[:, buses], _WAYS), cost)
            self._buses, self._cost = np.append(self._buses, buses), np.append(self._cost, cost)
