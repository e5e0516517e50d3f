"""Storage: charging, discharging, the level that ties the periods, and power that may be added."""

import numpy as np

from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats


class Storage:
    """``level[t] = kept * level[t - 1] + gain * charge - drain * discharge + inflow - spilled``.

    Before the first period comes the last one, or else a given level.
    """

    def __init__(self, draft: Draft, model: GridModel) -> None:
        stores = model.storage
        self._terms = terms = model.store_schedule
        bus = np.array([store.bus for store in stores], dtype=np.int64)
        mw, mwh = column([store.mw for store in stores]), column([store.mwh for store in stores])
        room_mw = column([store.expand_mw for store in stores])
        self.hours = np.divide(mwh, mw, out=np.zeros_like(mw), where=mw > 0)
        """MWh for each MW that is added."""

        self._intake = draft.offer(bus, -(terms.charge_mw[1] + room_mw), 0 - terms.charge_mw[0])
        least_mw, most_mw = terms.discharge_mw
        self._output = draft.offer(bus, least_mw, most_mw + room_mw, terms.linear, terms.quadratic)
        least_mwh, most_mwh = terms.level_mwh
        self.level = draft.state(len(stores), least_mwh, most_mwh + self.hours * room_mw, terms.level_price)
        """The columns of the MWh at the end of each period."""
        self._fed = fed = np.flatnonzero((terms.inflow_mwh > 0).any(axis=1))
        self._spilled = draft.state(len(fed), 0, terms.inflow_mwh[fed].clip(0), terms.spill_price[fed])
        self._balance(draft, [store.name for store in stores])

        self._growing = growing = np.flatnonzero(room_mw)
        self.added = draft.choice(room_mw[growing, 0], np.array([stores[i].expand_price for i in growing]))
        """The columns of the MW that are added."""
        names = [f'The size of store "{stores[index].name}"' for index in growing]
        for used, sign, size, per_mw in (
            (self._intake, -1, mw, 1.0),
            (self._output, 1, mw, 1.0),
            (self.level, 1, mwh, self.hours[growing]),
        ):
            within_size = draft.rule(names, -np.inf, size[growing])
            draft.add(within_size, used[growing], sign)
            draft.add(within_size, self.added, -per_mw)

    def _balance(self, draft: Draft, names: list[str]) -> None:
        terms = self._terms
        given_mwh, carried = terms.inflow_mwh.copy(), terms.kept.copy()
        given_mwh[:, :1] += terms.kept[:, :1] * np.nan_to_num(terms.initial_mwh)
        carried[:, :1] *= np.isnan(terms.initial_mwh)
        balance = draft.rule([f'The energy in store "{name}"' for name in names], given_mwh, given_mwh)
        draft.add(balance, self.level)
        draft.add(balance, np.roll(self.level, 1, axis=1), -carried)
        draft.add(balance, self._intake, terms.gain_h)
        draft.add(balance, self._output, terms.drain_h)
        draft.add(balance[self._fed], self._spilled)

        bound = np.flatnonzero(np.isfinite(terms.net_mw).any(axis=1))
        held, net_mw = np.isfinite(terms.net_mw[bound]), np.nan_to_num(terms.net_mw[bound])
        duty = draft.rule([f'The set power of store "{names[index]}"' for index in bound], net_mw, net_mw)
        for columns in (self._intake, self._output):
            draft.add(duty[held], columns[bound][held])

    def costs(self, mw: Floats) -> Floats:
        """$/h by store and period."""
        terms, output_mw = self._terms, mw[self._output]
        costs = (terms.quadratic * output_mw + terms.linear) * output_mw + terms.level_price * mw[self.level]
        costs[self._fed] += terms.spill_price[self._fed] * mw[self._spilled]
        return costs

    def flows(self, mw: Floats) -> tuple[Floats, Floats]:
        """The charging and the discharging, by store and period. A store without losses never does both."""
        charge_mw, discharge_mw = 0 - mw[self._intake], mw[self._output]
        idle_mw = np.minimum(charge_mw, discharge_mw) * (self._terms.gain_h == self._terms.drain_h)
        return charge_mw - idle_mw, discharge_mw - idle_mw

    def levels(self, mw: Floats) -> Floats:
        """MWh at the end of each period, by store."""
        return mw[self.level]

    def built(self, mw: Floats) -> Floats:
        """The MW added to each store."""
        built_mw = np.zeros(len(self.level))
        built_mw[self._growing] = mw[self.added[:, 0]]
        return built_mw
