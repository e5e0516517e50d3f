"""Shed load: the grid's own load may go unserved, at a price. Charging never does."""

import numpy as np

from gridlane_ipso.market.draft import Draft
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats


class Shedding:
    """An offer at each bus with load, of up to that load."""

    def __init__(self, draft: Draft, model: GridModel, most_mwh: float | None = None) -> None:
        load_mw = np.maximum(model.load_mw, 0)
        self._bus_count = len(load_mw)
        self.price = model.unserved_price or 0.0
        self._bus = np.flatnonzero(load_mw.any(axis=1) & (model.unserved_price is not None))
        self.columns = draft.offer(self._bus, 0, load_mw[self._bus], self.price)
        if most_mwh is not None and len(self._bus):
            total = draft.rule(["The limit on shed load"], -np.inf, most_mwh / draft.period_hours, periods=1)
            draft.add(total, self.columns, draft.weights)

    def unserved(self, mw: Floats) -> Floats:
        """MW by bus and period."""
        return summed(self._bus, mw[self.columns], self._bus_count)
