"""Parked vehicles: the energy that each group draws and feeds back in each part of its stay."""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import gather, minimum, value
from gridlane_itso.model import ParkedGroup, RoadModel
from gridlane_itso.results.records import ParkedResult
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError
from gridlane_shared.horizon import Horizon

KW_PER_MW = 1000.0
LEAST_HOURS = 1e-9


class Stay:
    """One group. The unknowns are one vehicle's kWh at the plug, in the order of time from its arrival."""

    def __init__(self, group: ParkedGroup, horizon: Horizon) -> None:
        self.group, self._horizon = group, horizon
        self._periods, hours = _parts(group, horizon)
        drawn, fed = cp.Variable(len(hours), nonneg=True), cp.Variable(len(hours), nonneg=True)
        self._level_kwh = cp.cumsum(group.efficiency * drawn - fed / group.efficiency)
        to_mw = gather(self._periods, horizon.periods) * (group.count / KW_PER_MW / horizon.period_hours)
        self.charge_mw, self.discharge_mw = to_mw @ drawn, to_mw @ fed
        self.wear = group.wear * horizon.period_hours * cp.sum(self.discharge_mw)
        self.most_fed_mw = to_mw @ (group.discharge_kw * hours)
        self.constraints = [self._level_kwh[-1] == group.kwh]
        if group.discharge_kw:
            self.constraints += [
                drawn + fed * (group.kw / group.discharge_kw) <= group.kw * hours,
                self._level_kwh >= -group.spare_kwh,
                self._level_kwh <= group.kwh + group.room_kwh,
            ]
        else:
            self.constraints += [drawn <= group.kw * hours, fed == 0]

    def result(self) -> ParkedResult:
        """The group as it stood in the last solve."""
        level_kwh, figure = np.zeros(self._horizon.periods), self._horizon.figure
        level_kwh[self._periods[::-1]] = value(self._level_kwh)[::-1]
        return ParkedResult(
            name=self.group.name,
            point=self.group.point,
            count=self.group.count,
            charge_mw=figure(value(self.charge_mw)),
            discharge_mw=figure(value(self.discharge_mw)),
            level_kwh=figure(level_kwh),
            wear=float(self.wear.value),
        )


@dataclass(frozen=True, eq=False)
class Schedules:
    """What an operator's groups do."""

    groups: tuple[ParkedResult, ...]
    demand_mw: Floats
    wear: float


class Parking:
    """All groups of one operator. Figures by point are in the order of that operator's points."""

    def __init__(self, roads: RoadModel) -> None:
        self._stays = [Stay(group, roads.horizon) for group in roads.parked]
        self._hours = roads.horizon.period_hours
        self.constraints = [constraint for stay in self._stays for constraint in stay.constraints]
        self.wear = sum((stay.wear for stay in self._stays), cp.Constant(0.0))
        self.most_fed_mw = np.zeros((len(roads.points), roads.horizon.periods))
        self.demand_mw: cp.Expression = cp.Constant(self.most_fed_mw.copy())
        if self._stays:
            at_points = gather([roads.points.index(group.point) for group in roads.parked], len(roads.points))
            self.most_fed_mw = at_points @ np.array([stay.most_fed_mw for stay in self._stays])
            self.demand_mw = at_points @ cp.vstack(
                [stay.charge_mw - stay.discharge_mw for stay in self._stays]
            )

    def schedules(self) -> Schedules:
        """The groups as they stood in the last solve."""
        groups = tuple(stay.result() for stay in self._stays)
        return Schedules(groups, value(self.demand_mw), float(self.wear.value))

    def regret(self, schedules: Schedules, prices: Floats) -> float:
        """How much less the groups could pay at these prices, wear included."""
        if not self._stays:
            return 0.0
        bill = self._hours * cp.sum(cp.multiply(prices, self.demand_mw))
        least = minimum(self.wear + bill, self.constraints)
        if least is None:
            raise SolverError("A parked group cannot get its energy in its stay.")
        return abs(schedules.wear + self._hours * float(np.sum(prices * schedules.demand_mw)) - least)


def _parts(group: ParkedGroup, horizon: Horizon) -> tuple[list[int], Floats]:
    """The periods that a stay touches, from its arrival on, and its hours in each."""
    end = group.leave + (horizon.hours if group.leave <= group.arrive else 0.0)
    length = horizon.period_hours
    counted = np.arange(math.floor(group.arrive / length), math.ceil(end / length))
    hours = np.minimum((counted + 1) * length, end) - np.maximum(counted * length, group.arrive)
    return (counted % horizon.periods)[hours > LEAST_HOURS].tolist(), hours[hours > LEAST_HOURS]
