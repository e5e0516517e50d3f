"""The grid's stores of energy."""

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import Within, gather, summed_by, unknowns
from gridlane_ipso.model import GridModel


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
        self.building_cost: cp.Expression = cp.Constant(0.0)
        self.constraints: list[cp.Constraint] = []
        before = np.roll(np.arange(horizon.periods), 1)
        for index, store in enumerate(stores):
            charge, discharge, level = self.charge_mw[index], self.discharge_mw[index], self.level_mwh[index]
            added = self.added_mw[index, 0]
            gain_mw = store.efficiency * charge - discharge / store.efficiency
            self.building_cost += store.expand_price * added
            self.constraints += [
                level == level[before] + horizon.period_hours * gain_mw,
                cp.vstack([charge, discharge, level]) >= 0,
                cp.vstack([charge, discharge]) <= store.mw + added,
                level <= store.mwh + (store.mwh / store.mw if store.mw else 0.0) * added,
                *(Within(0.0, added, store.expand_mw).constraints if store.expand_mw else [added == 0]),
            ]
