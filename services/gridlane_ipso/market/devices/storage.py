"""Storage: charging, discharging, the level that ties the periods, and power that may be added."""

import numpy as np

from gridlane_ipso.market.draft import Draft, column
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats

_ROUNDING = 1e-7
"""As a share of a store's power: keeps a solver's rounding from showing as a flow each way."""


class Storage:
    """``level[t] = kept * level[t - 1] + gain * charge - drain * discharge + inflow - spilled``.

    Before the first period comes the last one, or else a given level. Charging and discharging share
    one converter, ``charge + discharge <= mw + added``, unless the store has a schedule of its own.
    """

    def __init__(self, draft: Draft, model: GridModel) -> None:
        stores = model.storage
        self._terms = terms = model.store_schedule
        self.bus = bus = np.array([store.bus for store in stores], dtype=np.int64)
        mw, mwh = column([store.mw for store in stores]), column([store.mwh for store in stores])
        room_mw = column([store.expand_mw for store in stores])
        self._size_mw = mw + room_mw
        self.hours = np.divide(mwh, mw, out=np.zeros_like(mw), where=mw > 0)
        """MWh for each MW that is added."""

        self._charge = draft.offer(bus, -(terms.charge_mw[1] + room_mw), 0 - terms.charge_mw[0])
        least_mw, most_mw = terms.discharge_mw
        self.discharge = draft.offer(bus, least_mw, most_mw + room_mw, terms.linear, terms.quadratic)
        """The columns of the MW that are given out. Those of charging are below zero."""
        least_mwh, most_mwh = terms.level_mwh
        self.level = draft.state(len(stores), least_mwh, most_mwh + self.hours * room_mw, terms.level_price)
        """The columns of the MWh at the end of each period."""
        self._fed = fed = np.flatnonzero((terms.inflow_mwh > 0).any(axis=1))
        self._spilled = draft.state(len(fed), 0, terms.inflow_mwh[fed].clip(0), terms.spill_price[fed])
        self._balance(draft, [store.name for store in stores])

        self._growing = growing = np.flatnonzero(room_mw)
        self.added = draft.choice(room_mw[growing, 0], np.array([stores[i].expand_price for i in growing]))
        """The columns of the MW that are added."""
        within_size = draft.rule(
            [f'The size of store "{stores[i].name}"' for i in growing], -np.inf, mwh[growing]
        )
        draft.add(within_size, self.level[growing])
        draft.add(within_size, self.added, -self.hours[growing])

        # Bounds are enough for a store of fixed size without losses, since its two flows can be netted.
        lossy = np.array([store.schedule is None and store.efficiency < 1 for store in stores], dtype=bool)
        shared = np.union1d(np.flatnonzero(lossy), growing)
        power = draft.rule([f'The power of store "{stores[i].name}"' for i in shared], -np.inf, mw[shared])
        draft.add(power, self._charge[shared], -1)
        draft.add(power, self.discharge[shared])
        draft.add(power[np.isin(shared, growing)], self.added, -1)

    def _balance(self, draft: Draft, names: list[str]) -> None:
        terms = self._terms
        given_mwh, carried = terms.inflow_mwh.copy(), terms.kept.copy()
        given_mwh[:, :1] += terms.kept[:, :1] * np.nan_to_num(terms.initial_mwh)
        carried[:, :1] *= np.isnan(terms.initial_mwh)
        balance = draft.rule([f'The energy in store "{name}"' for name in names], given_mwh, given_mwh)
        draft.add(balance, self.level)
        draft.add(balance, np.roll(self.level, 1, axis=1), -carried)
        draft.add(balance, self._charge, terms.gain_h)
        draft.add(balance, self.discharge, terms.drain_h)
        draft.add(balance[self._fed], self._spilled)

        bound = np.flatnonzero(np.isfinite(terms.net_mw).any(axis=1))
        held, net_mw = np.isfinite(terms.net_mw[bound]), np.nan_to_num(terms.net_mw[bound])
        duty = draft.rule([f'The set power of store "{names[index]}"' for index in bound], net_mw, net_mw)
        for columns in (self._charge, self.discharge):
            draft.add(duty[held], columns[bound][held])

    def costs(self, mw: Floats) -> Floats:
        """$/h by store and period."""
        terms, output_mw = self._terms, mw[self.discharge]
        costs = (terms.quadratic * output_mw + terms.linear) * output_mw + terms.level_price * mw[self.level]
        costs[self._fed] += terms.spill_price[self._fed] * mw[self._spilled]
        return costs

    def flows(self, mw: Floats) -> tuple[Floats, Floats]:
        """The charging and the discharging, by store and period. A store without losses never does both."""
        charge_mw, discharge_mw = 0 - mw[self._charge], mw[self.discharge]
        idle_mw = np.minimum(charge_mw, discharge_mw)
        idle_mw *= (self._terms.gain_h == self._terms.drain_h) | (idle_mw < _ROUNDING * self._size_mw)
        return charge_mw - idle_mw, discharge_mw - idle_mw

    def built(self, mw: Floats) -> Floats:
        """The MW added to each store."""
        return summed(self._growing, mw[self.added[:, 0]], len(self.level))
