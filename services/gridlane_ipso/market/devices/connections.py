"""The delivery points' connections: their limits, and the MW that may be added to them."""

from collections.abc import Sequence

import numpy as np

from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats, Ints

_SIGNS = (1, -1)


class Connections:
    """``|demand| <= max_mw + added`` at each point. Where nothing may be added, plain bounds do that."""

    def __init__(self, draft: Draft, model: GridModel) -> None:
        points = model.points
        self.max_mw = column([np.inf if point.max_mw is None else point.max_mw for point in points])
        room_mw = np.where(np.isfinite(self.max_mw), column([point.expand_mw for point in points]), 0.0)
        self.most_mw = self.max_mw + room_mw
        """With all that may be added; shape (points, 1)."""
        self.growing = np.flatnonzero(room_mw)
        prices = np.array([points[index].expand_price for index in self.growing])
        self.added = draft.choice(room_mw[self.growing, 0], prices)
        """The columns of the MW that are added."""
        self._names = [f'The connection of point "{points[index].name}"' for index in self.growing]

    def limit(self, draft: Draft, demand_mw: Floats, cuts: Sequence[Ints]) -> None:
        """The rows for a demand less these cuts: drawing, then feeding back. They are a market's last."""
        for sign in _SIGNS if len(self.growing) else ():
            rows = draft.rule(self._names, -np.inf, (self.max_mw - sign * demand_mw)[self.growing])
            draft.add(rows, self.added, -1)
            for cut in cuts:
                draft.add(rows, cut[self.growing], -sign)

    def charges(self, row_prices: Floats, periods: int) -> Floats:
        """What the multipliers of those rows add to the price, by point and period."""
        charges = np.zeros((len(self.max_mw), periods))
        drawing, feeding = row_prices.reshape(2, len(self.growing), periods)
        charges[self.growing] = drawing - feeding
        return charges

    def row_values(self, demand_mw: Floats) -> Floats:
        """What a demand adds to those rows: the transpose of `charges`."""
        return np.concatenate([sign * demand_mw[self.growing].ravel() for sign in _SIGNS])

    def built(self, mw: Floats) -> Floats:
        """The MW added to each point."""
        return summed(self.growing, mw[self.added[:, 0]], len(self.max_mw))
