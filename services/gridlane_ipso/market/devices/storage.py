"""Storage: charging, discharging, the level that ties the periods, and power that may be added."""

import numpy as np

from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats


class Storage:
    """``level[t] = level[t - 1] + hours * (efficiency * charge - discharge / efficiency)``, round the end."""

    def __init__(self, draft: Draft, model: GridModel) -> None:
        stores = model.storage
        bus = np.array([store.bus for store in stores], dtype=np.int64)
        mw, mwh = column([store.mw for store in stores]), column([store.mwh for store in stores])
        self._efficiency = efficiency = column([store.efficiency for store in stores])
        room_mw = column([store.expand_mw for store in stores])
        self.hours = np.divide(mwh, mw, out=np.zeros_like(mw), where=mw > 0)
        """MWh for each MW that is added."""

        self._intake = draft.offer(bus, -(mw + room_mw), 0)
        self._output = draft.offer(bus, 0, mw + room_mw)
        self._level = draft.state(len(stores), 0, mwh + self.hours * room_mw)
        balance = draft.rule([f'The energy in store "{store.name}"' for store in stores], 0, 0)
        draft.add(balance, self._level)
        draft.add(balance, np.roll(self._level, 1, axis=1), -1)
        draft.add(balance, self._intake, draft.period_hours * efficiency)
        draft.add(balance, self._output, draft.period_hours / efficiency)

        self._growing = growing = np.flatnonzero(room_mw)
        self.added = draft.choice(room_mw[growing, 0], np.array([stores[i].expand_price for i in growing]))
        """The columns of the MW that are added."""
        names = [f'The size of store "{stores[index].name}"' for index in growing]
        for used, sign, size, per_mw in (
            (self._intake, -1, mw, 1.0),
            (self._output, 1, mw, 1.0),
            (self._level, 1, mwh, self.hours[growing]),
        ):
            within_size = draft.rule(names, -np.inf, size[growing])
            draft.add(within_size, used[growing], sign)
            draft.add(within_size, self.added, -per_mw)

    def flows(self, mw: Floats) -> tuple[Floats, Floats]:
        """The charging and the discharging, by store and period. A store without losses never does both."""
        charge_mw, discharge_mw = 0 - mw[self._intake], mw[self._output]
        idle_mw = np.minimum(charge_mw, discharge_mw) * (self._efficiency == 1)
        return charge_mw - idle_mw, discharge_mw - idle_mw

    def levels(self, mw: Floats) -> Floats:
        """MWh at the end of each period, by store."""
        return mw[self._level]

    def built(self, mw: Floats) -> Floats:
        """The MW added to each store."""
        built_mw = np.zeros(len(self._level))
        built_mw[self._growing] = mw[self.added[:, 0]]
        return built_mw
