"""The unknowns of a dispatch. Generators, stores, flexible demand and shed load all take this one form."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_shared.arrays import Bools, Columns, Floats, Ints

TIE = 1e-7
"""A price this near to a linear offer's cost, in $/MWh, leaves it indifferent.

It keeps the rounding of a price from giving an offer without limits an endless profit.
"""

NOWHERE = -1
"""The bus of an unknown that injects nothing, such as a store's level."""


@dataclass(frozen=True, eq=False)
class Offers(Columns):
    """Each injects x MW at its bus in its period, within limits, for ``quadratic * x^2 + linear * x`` $/h."""

    bus: Ints
    period: Ints
    min_mw: Floats
    max_mw: Floats
    linear: Floats
    quadratic: Floats

    @property
    def movable(self) -> Bools:
        """Which offers have a choice."""
        return self.max_mw > self.min_mw

    def costs(self, mw: Floats) -> Floats:
        """Each offer's $/h."""
        return (self.quadratic * mw + self.linear) * mw

    def marginal_costs(self, mw: Floats) -> Floats:
        """Each offer's $/MWh."""
        return 2 * self.quadratic * mw + self.linear

    def free_of_charge(self) -> Self:
        """The same limits at no cost."""
        return replace(self, linear=np.zeros(len(self)), quadratic=np.zeros(len(self)))

    def within(self, reach_mw: float) -> Self:
        """The same offers, with this in place of each infinite limit."""
        return replace(
            self,
            min_mw=np.nan_to_num(self.min_mw, neginf=-reach_mw),
            max_mw=np.nan_to_num(self.max_mw, posinf=reach_mw),
        )

    def response(self, prices: Floats, indifferent_mw: Floats | None = None) -> Floats:
        """The most profitable MW at a price for each, as in (25). It is infinite where profit has no end.

        An offer that is indifferent gives `indifferent_mw`, if there is one.
        """
        margin = prices - self.linear
        end = np.where(margin > 0, self.max_mw, self.min_mw)
        if indifferent_mw is not None:
            end = np.where(np.abs(margin) <= TIE, indifferent_mw, end)
        best = np.divide(margin, 2 * self.quadratic, out=end, where=self.quadratic > 0)
        return np.clip(best, self.min_mw, self.max_mw)

    def most_profit(self, prices: Floats, mw: Floats) -> float:
        """The most $/h that all can earn at these prices. An indifferent one with no limit keeps `mw`."""
        best = self.response(prices)
        if not np.isfinite(best).all():
            best = np.where(np.isfinite(best), best, self.response(prices, mw))
        if not np.isfinite(best).all():
            return np.inf
        return float(np.sum((prices - self.linear - self.quadratic * best) * best))
