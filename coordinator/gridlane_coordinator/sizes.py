"""Judges each point against its own size.

The certificate bounds a sum, in which all that happens at a depot of 1 kW is lost beside a city's fleet. So
a point must also have small relative primal and dual residuals, as in the stopping rule of Boyd et al. 2011,
section 3.3.1, taken point by point. Under ADMM that needs no further call.
"""

import numpy as np

from gridlane_coordinator.entries import Entries
from gridlane_shared.arrays import Floats
from gridlane_shared.tolerances import LEAST_SERVED_MW
from gridlane_shared.wire import AGREED_PRICE

ALIKE = 32.0
"""Where no point is this many times another's size, one scale suits them all."""
IDLE_MW = 1e-4
"""A point that draws less is idle. Its size is then the most that its seller has ever offered there."""
SHARE_OF_MW = 1e-2
"""Keeps a limit that has room to spare from holding a price, and more from being built than is drawn."""
SHARE_OF_PRICE = 1e-3
"""Keeps buyers and seller from agreeing on MW at prices, and so on values, that differ."""


class Sizes:
    """The MW by which each point's residuals are measured."""

    def __init__(self, entries: Entries, *, nested: bool) -> None:
        """Points are `nested` if some supply others, and so are never alike."""
        self._entries = entries
        self._nested = nested
        self._offered_mw = np.zeros(len(entries.points))
        self._size_mw = np.zeros(len(entries.points))
        self.smallness = np.ones(entries.size)
        """By entry, the mean size over the point's, as a power of 4 that is rounded towards 1.

        It scales a point's residuals to those of an ordinary one. Being so rough, it tells no operator
        what another draws.
        """

    def see(self, bought_mw: Floats, sold_mw: Floats) -> None:
        """Take in a round."""
        drawn_mw = self._peak(bought_mw)
        self._offered_mw = np.maximum(self._offered_mw, self._peak(sold_mw))
        size_mw = self._size_mw = np.where(drawn_mw > IDLE_MW, drawn_mw, self._offered_mw)
        known = size_mw > IDLE_MW
        unlike = self._nested or size_mw.max(initial=0) >= ALIKE * size_mw[known].min(initial=np.inf)
        ratio = np.divide(size_mw.sum(), known.sum() * size_mw, np.ones(len(known)), where=known & unlike)
        self.smallness = self._entries.spread(4.0 ** np.trunc(np.log(ratio) / np.log(4)))

    def unsettled(self, mismatch_mw: Floats, prices: Floats, mismatch_price: Floats) -> tuple[str, ...]:
        """The points at which buyers and seller still differ, in MW or in price."""
        in_mw = self._peak(mismatch_mw) > np.maximum(SHARE_OF_MW * self._size_mw, LEAST_SERVED_MW)
        in_price = self._peak(mismatch_price) > np.maximum(SHARE_OF_PRICE * self._peak(prices), AGREED_PRICE)
        return tuple(self._entries.points[point] for point in np.flatnonzero(in_mw | in_price))

    def _peak(self, values: Floats) -> Floats:
        return np.asarray(np.abs(self._entries.table(values)).max(axis=1, initial=0.0))
