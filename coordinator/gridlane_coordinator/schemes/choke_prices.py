"""Finds the choke price of a closed point: the least that keeps drivers away.

There every higher price is optimal too, and the rounds may leave it anywhere. Only the least says something:
what one MW at that point would be worth.
"""

import numpy as np

from gridlane_coordinator.market import Market
from gridlane_shared.arrays import Floats

NOTHING_MW = 1e-7
ASKED_MW = 1e-4
STIFF_SLOPE = 1e4
"""In $/MWh per MW: the roads then draw next to nothing, and so show the price that stops them."""
ROAD_TOLERANCE = 1e-6
MARGIN = 0.05
"""In $/MWh, above that price."""


class ChokePrices:
    """A point counts as closed if the grid refused it all that it asked for, and has never given it any."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._refused = np.zeros(len(market.entries.points), dtype=bool)
        self._open = np.zeros(len(market.entries.points), dtype=bool)

    def see(self, demand_mw: Floats, supply_mw: Floats) -> None:
        """Take in a round."""
        asked_mw, given_mw = map(self._market.entries.table, (demand_mw, supply_mw))
        self._refused |= ((asked_mw > ASKED_MW) & (np.abs(given_mw) <= NOTHING_MW)).any(axis=1)
        self._open |= (given_mw > NOTHING_MW).any(axis=1)

    def lowered(self, prices: Floats, floor: Floats, demand_mw: Floats, rho: Floats) -> Floats | None:
        """The prices with those of newly found closed points at their least. Asking moves the roads."""
        closed = self._refused & ~self._open
        self._open |= closed
        high = np.repeat(closed, self._market.horizon.periods) & (prices > floor + MARGIN)
        if not high.any():
            return None
        drawn_mw = self._market.consumer_step(
            np.where(high, floor, prices),
            np.where(high, 0.0, demand_mw),
            np.where(high, STIFF_SLOPE, rho),
            ROAD_TOLERANCE,
        )
        return np.where(high, np.minimum(floor + STIFF_SLOPE * drawn_mw + MARGIN, prices), prices)
