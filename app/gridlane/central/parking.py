"""Vehicles that choose when to charge: the energy that each draws and feeds back in each of its slots."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane.central.algebra import Within, gather, held, priced, unknowns, value
from gridlane.central.slots import diary_slots, group_slots
from gridlane.central.solver import minimum
from gridlane.central.traffic import KWH_PER_MWH
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError


@dataclass(frozen=True, eq=False)
class Schedules:
    """What an operator's vehicles do. Energy is one vehicle's, in a column by slot."""

    drawn_kwh: Floats
    fed_kwh: Floats
    level_kwh: Floats
    demand_mw: Floats
    wear: float
    plug_minutes: float


class Parking:
    """All batteries of one operator. The unknowns are one vehicle's, whatever the size of its fleet."""

    def __init__(self, roads: RoadModel) -> None:
        self.roads, diaries = roads, roads.diaries
        cycles = [cycle for number in range(len(roads.parked)) for cycle in group_slots(roads, number)]
        if diaries:
            cycles += filter(None, (diary_slots(roads, diaries, own) for own in range(len(diaries.names))))
        self.slots = slots = [slot for cycle in cycles for slot in cycle]
        self.cycle = np.repeat(np.arange(len(cycles)), [len(cycle) for cycle in cycles]).astype(np.int64)
        """Each slot's."""
        self._mwh_per_kwh = self.each("count") / KWH_PER_MWH
        self.shares = np.reshape([slot.shares for slot in slots], (len(slots), roads.horizon.periods))
        self.mw_per_kwh = self._mwh_per_kwh * self.shares / roads.horizon.period_hours
        """By slot and period."""
        self.at_points = gather([slot.point for slot in slots], len(roads.points))
        links = len(roads.links.km)
        queues = [
            links + slot.station if slot.kind == "station" else links + len(roads.stations) for slot in slots
        ]
        self.at_queues = gather(queues, links + len(roads.stations) + 1)[:-1]
        """From slots to links and stations, leaving out those that join no queue."""
        self._time_price = roads.value_of_time * KWH_PER_MWH * self.each("minutes_per_kwh")
        """$/MWh, like wear."""

        self._drawn, self._fed, self._level = (unknowns(len(slots), 1) for _ in range(3))
        self.constraints = self._limits() if slots else []
        self.cost = priced(self._fed, self._mwh_per_kwh * self.each("wear")) + priced(
            self._drawn, self._mwh_per_kwh * self._time_price
        )
        self.demand_mw = _spread(self.at_points, self.mw_per_kwh, self._drawn - self._fed)
        self.stops = _spread(
            self.at_queues, KWH_PER_MWH * self.mw_per_kwh * self.each("stops_per_kwh"), self._drawn
        )
        """An hour, by link and station."""
        self.most_fed_mw = self.at_points @ (self.mw_per_kwh * self.each("most_fed_kwh"))
        self.most_drawn_mw = self.at_points @ (self.mw_per_kwh * self.each("most_drawn_kwh"))

    def each(self, key: str) -> Floats:
        """A field of the slots, as a column."""
        return np.array([getattr(slot, key) for slot in self.slots], dtype=float)[:, None]

    def schedules(self) -> Schedules:
        """The last solve. A battery without losses would gain nothing by going both ways at once."""
        drawn, fed = value(self._drawn).clip(0), value(self._fed).clip(0)
        both = np.minimum(drawn, fed) * (self.each("efficiency") == 1)
        wear = float(np.sum(self._mwh_per_kwh * self.each("wear") * (fed - both)))
        minutes = float(np.sum(self.each("count") * self.each("minutes_per_kwh") * drawn))
        return Schedules(drawn - both, fed - both, value(self._level), value(self.demand_mw), wear, minutes)

    def regrets(self, schedules: Schedules, prices: Floats, stop_costs: Floats) -> Floats:
        """By point, how much less its vehicles could pay at these prices and dollars for each stop.

        Every battery counts once in the program, so the smallest group is judged as finely as the largest.
        """
        if not self.slots:
            return np.zeros(len(prices))
        price, stop_cost = (
            np.sum(self.shares * (places.T @ dollars), axis=1, keepdims=True)
            for places, dollars in ((self.at_points, prices), (self.at_queues, stop_costs))
        )
        buying = price + self._time_price + KWH_PER_MWH * self.each("stops_per_kwh") * stop_cost
        selling = price - self.each("wear")
        if minimum(priced(self._drawn, buying) - priced(self._fed, selling), self.constraints) is None:
            raise SolverError("A vehicle cannot get the energy that it needs.")
        more = buying * (schedules.drawn_kwh - value(self._drawn)) - selling * (
            schedules.fed_kwh - value(self._fed)
        )
        lost = np.abs(np.bincount(self.cycle, (self._mwh_per_kwh * more)[:, 0]))
        return np.asarray(self.at_points @ (lost / np.bincount(self.cycle))[self.cycle])

    def _limits(self) -> list[cp.Constraint]:
        """Each level follows from the one before, and drawing and feeding back share a slot's time."""
        before, efficiency = np.arange(len(self.slots)) - 1, self.each("efficiency")
        before[np.flatnonzero(np.diff(self.cycle, prepend=-1))] += np.bincount(self.cycle)
        gain = cp.multiply(efficiency, self._drawn) - cp.multiply(1 / efficiency, self._fed)
        limits = [self._level == self._level[before] - self.each("used_kwh") + gain]
        limits += held(self.each("least_kwh"), self._level, self.each("most_kwh"))
        longest = np.maximum(self.each("most_drawn_kwh"), self.each("most_fed_kwh"))
        busy: cp.Expression = cp.Constant(0 * longest)
        for kwh, most in ((self._drawn, self.each("most_drawn_kwh")), (self._fed, self.each("most_fed_kwh"))):
            limits += held(0 * most, kwh, np.where(most > 0, np.inf, 0))
            busy += cp.multiply(np.divide(longest, most, out=0 * most, where=most > 0), kwh)
        return limits + Within(-np.inf, busy, np.where(longest > 0, longest, np.inf)).constraints


def _spread(places: sparse.csr_array, per_kwh: Floats, kwh: cp.Expression) -> cp.Expression:
    """By place and period, the sum of what each slot's kWh make there."""
    shape = places.shape[0], per_kwh.shape[1]
    if not per_kwh.any():
        return cp.Constant(np.zeros(shape))
    by_cell = sparse.vstack([places.multiply(column).tocsr() for column in per_kwh.T], "csr")
    spread: cp.Expression = cp.reshape(by_cell @ kwh, shape, order="F")
    return spread
