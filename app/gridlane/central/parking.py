"""Vehicles that choose when to charge: the energy that each draws and feeds back in each of its slots."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane.central.algebra import gather, held, summed_by, unknowns, value
from gridlane.central.slots import group_slots
from gridlane.central.solver import minimum
from gridlane.central.traffic import KWH_PER_MWH
from gridlane_itso.model import RoadModel
from gridlane_itso.results.records import ParkedResult
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError


@dataclass(frozen=True, eq=False)
class Schedules:
    """What an operator's vehicles do. Energy is by slot, for one vehicle."""

    drawn_kwh: Floats
    fed_kwh: Floats
    level_kwh: Floats
    demand_mw: Floats
    wear: float


class Parking:
    """All batteries of one operator. The unknowns are one vehicle's, whatever the size of its fleet."""

    def __init__(self, roads: RoadModel) -> None:
        self._roads, periods, hours = roads, roads.horizon.periods, roads.horizon.period_hours
        cycles = [cycle for number in range(len(roads.parked)) for cycle in group_slots(roads, number)]
        self._slots = slots = [slot for cycle in cycles for slot in cycle]
        self._cycle = np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles]).astype(np.int64)
        self._count, self._efficiency, self._wear = (
            self._each("count"),
            self._each("efficiency"),
            self._each("wear"),
        )
        self._at_points = gather([slot.point for slot in slots], len(roads.points))
        self._shares = np.reshape([slot.shares for slot in slots], (len(slots), periods))
        self._mw_per_kwh = self._count * self._shares / (KWH_PER_MWH * hours)

        self._drawn, self._fed, self._level = (unknowns(len(slots), 1) for _ in range(3))
        self.constraints = self._limits() if slots else []
        self.cost = cp.sum(summed_by(sparse.csr_array((self._count * self._wear).T / KWH_PER_MWH), self._fed))
        by_cell = sparse.vstack([self._at_points.multiply(mw).tocsr() for mw in self._mw_per_kwh.T], "csr")
        net_mw = summed_by(by_cell, self._drawn - self._fed)
        self.demand_mw = (
            cp.reshape(net_mw, (len(roads.points), periods), order="F")
            if slots
            else cp.Constant(np.zeros((len(roads.points), periods)))
        )
        self.most_fed_mw = self._at_points @ (self._mw_per_kwh * self._each("most_fed_kwh"))
        self.most_drawn_mw = self._at_points @ (self._mw_per_kwh * self._each("most_drawn_kwh"))

    def schedules(self) -> Schedules:
        """The last solve. A battery without losses would gain nothing by going both ways at once."""
        drawn, fed = value(self._drawn).clip(0), value(self._fed).clip(0)
        both = np.minimum(drawn, fed) * (self._efficiency == 1)
        wear = float(np.sum(self._count * self._wear * (fed - both))) / KWH_PER_MWH
        return Schedules(drawn - both, fed - both, value(self._level), value(self.demand_mw), wear)

    def groups(self, schedules: Schedules) -> tuple[ParkedResult, ...]:
        """Each parked group's part."""
        horizon, results = self._roads.horizon, []
        for number, group in enumerate(self._roads.parked):
            own = np.flatnonzero([slot.owner == number for slot in self._slots])
            level_kwh = np.zeros(horizon.periods)
            # Where vehicles leave and come back within one period, it ends in the new stay.
            for at in sorted(own, key=lambda at: at == 0 or self._cycle[at] != self._cycle[at - 1]):
                level_kwh[self._shares[at].argmax()] = schedules.level_kwh[at, 0]
            charge_mw, discharge_mw = (
                (self._mw_per_kwh * kwh)[own].sum(axis=0) for kwh in (schedules.drawn_kwh, schedules.fed_kwh)
            )
            results.append(
                ParkedResult(
                    name=group.name,
                    point=group.point,
                    count=group.count,
                    charge_mw=horizon.figure(charge_mw),
                    discharge_mw=horizon.figure(discharge_mw),
                    level_kwh=horizon.figure(level_kwh),
                    wear=group.wear * horizon.period_hours * discharge_mw.sum(),
                )
            )
        return tuple(results)

    def regrets(self, schedules: Schedules, prices: Floats) -> Floats:
        """By point, how much less its vehicles could pay at these prices, wear included.

        Every battery counts once in the program, so the smallest group is judged as finely as the largest.
        """
        if not self._slots:
            return np.zeros(len(prices))
        price = np.sum(self._shares * (self._at_points.T @ prices), axis=1, keepdims=True)
        bills = cp.multiply(price, self._drawn) + cp.multiply(self._wear - price, self._fed)
        if minimum(cp.sum(bills), self.constraints) is None:
            raise SolverError("A parked group cannot get its energy in its stay.")
        paid = price * schedules.drawn_kwh + (self._wear - price) * schedules.fed_kwh
        lost = np.abs(np.bincount(self._cycle, (self._count * (paid - value(bills)))[:, 0])) / KWH_PER_MWH
        return np.asarray(self._at_points @ (lost / np.bincount(self._cycle))[self._cycle])

    def _each(self, key: str) -> Floats:
        return np.array([getattr(slot, key) for slot in self._slots], dtype=float)[:, None]

    def _limits(self) -> list[cp.Constraint]:
        """Each level follows from the one before, and drawing and feeding back share a slot's time."""
        before = np.arange(len(self._slots)) - 1
        before[np.flatnonzero(np.diff(self._cycle, prepend=-1))] += np.bincount(self._cycle)
        gain = cp.multiply(self._efficiency, self._drawn) - cp.multiply(1 / self._efficiency, self._fed)
        most_drawn, most_fed = self._each("most_drawn_kwh"), self._each("most_fed_kwh")
        time_to_feed = np.divide(most_drawn, most_fed, out=np.zeros_like(most_fed), where=most_fed > 0)
        return [
            self._level == self._level[before] - self._each("used_kwh") + gain,
            self._drawn >= 0,
            *held(0 * most_fed, self._fed, np.where(most_fed > 0, np.inf, 0)),
            *held(
                np.full_like(most_fed, -np.inf),
                self._drawn + cp.multiply(time_to_feed, self._fed),
                most_drawn,
            ),
            *held(self._each("least_kwh"), self._level, self._each("most_kwh")),
        ]
