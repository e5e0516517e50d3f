"""The grid's stores of energy."""

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import gather, held, offered, priced, summed_by, unknowns, value
from gridlane_ipso.model import GridModel, Store
from gridlane_ipso.schedules import StoreSchedule
from gridlane_shared.arrays import Floats


class Storage:
    """Each store's power and level, and the power that is added to it."""

    def __init__(self, grid: GridModel) -> None:
        stores, horizon = grid.storage, grid.horizon
        self.charge_mw, self.discharge_mw, self.level_mwh = (
            unknowns(len(stores), horizon.periods) for _ in range(3)
        )
        self.added_mw = unknowns(len(stores), 1)
        at_buses = gather([store.bus for store in stores], len(grid.buses.ids))
        self.injection_mw = summed_by(at_buses, self.discharge_mw) - summed_by(at_buses, self.charge_mw)
        self.building_cost, self.constraints = offered(stores, self.added_mw)
        self.hourly_cost: cp.Expression = cp.Constant(0.0)
        """$/h, summed over the stores and periods."""
        self.initial_mwh = np.zeros(len(stores))
        every = grid.store_schedule
        self._lossless = (every.gain_h == every.drain_h) & (every.linear == 0) & (every.quadratic == 0)
        for index, store in enumerate(stores):
            terms = store.schedule or StoreSchedule.steady(horizon, store.mw, store.mwh, store.efficiency)
            self._add(index, store, terms)

    def flows_mw(self) -> tuple[Floats, Floats]:
        """Charging and discharging in the last solve. Without losses or costs, doing both does nothing."""
        signed_mw = value(self.discharge_mw)
        charge_mw, discharge_mw = value(self.charge_mw) - signed_mw.clip(max=0), signed_mw.clip(0)
        both_mw = np.minimum(charge_mw, discharge_mw) * self._lossless
        return charge_mw - both_mw, discharge_mw - both_mw

    def _add(self, index: int, store: Store, terms: StoreSchedule) -> None:
        charge, discharge, level = self.charge_mw[index], self.discharge_mw[index], self.level_mwh[index]
        added, hours = self.added_mw[index, 0], store.mwh / store.mw if store.mw else 0.0
        self.initial_mwh[index] = initial_mwh = terms.initial_mwh[0]
        before = level[np.roll(np.arange(level.size), 1)]
        if not np.isnan(initial_mwh):
            first = np.arange(level.size) == 0
            before = cp.multiply(1.0 - first, before) + initial_mwh * first
        moved = cp.multiply(terms.gain_h, charge) - cp.multiply(terms.drain_h, discharge)
        spilled = cp.multiply(terms.kept, before) + moved + terms.inflow_mwh - level
        self.constraints += [
            *held(np.zeros(level.size), spilled, terms.inflow_mwh.clip(0)),
            *held(terms.net_mw, discharge - charge, terms.net_mw),
        ]
        for amount, (least, most), per_mw in (
            (charge, terms.charge_mw, 1.0),
            (discharge, terms.discharge_mw, 1.0),
            (level, terms.level_mwh, hours),
        ):
            grown = [amount >= least, amount <= most + per_mw * added]
            self.constraints += grown if store.expand_mw else held(least, amount, most)
        if store.schedule is None:
            self.constraints.append(charge + discharge <= store.mw + added)
        self.hourly_cost += priced(discharge, terms.linear, terms.quadratic)
        self.hourly_cost += terms.level_price @ level + terms.spill_price @ spilled
