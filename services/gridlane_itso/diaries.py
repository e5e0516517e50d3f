"""Vehicles' days: each row is a trip, and the stay that follows it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon


@dataclass(frozen=True, eq=False, repr=False)
class Diaries:
    """Columns by vehicle, and then by row. They are personal, so even their `repr` shows nothing."""

    names: tuple[str, ...]
    count: Floats
    """How many vehicles each stands for."""
    battery_kwh: Floats
    reserve_kwh: Floats
    efficiency: Floats
    first_row: Ints
    """Vehicle ``v`` has the rows ``first_row[v]:first_row[v + 1]``."""

    depart: Floats
    arrive: Floats
    leave: Floats
    """Hours from the start. They rise through a vehicle's rows, so they may pass the horizon's end."""
    km: Floats
    trip_kwh: Floats
    place: Ints
    point: Ints
    """The stay's plug, or -1."""
    kw: Floats
    discharge_kw: Floats
    wear: Floats
    road_point: Ints
    """Where the trip can stop, or -1. For a stop at a station it is the station's point."""
    road_kw: Floats
    station: Ints
    """Among the model's stations, or -1."""

    places: tuple[str, ...]
    points: tuple[str, ...]
    """The names that `place`, `point` and `road_point` count in."""

    @cached_property
    def vehicle(self) -> Ints:
        """By row."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.first_row))

    def kwh_per_day(self, horizon: Horizon) -> float:
        """What the mean vehicle must draw at the plug in 24 hours."""
        drawn = self.trip_kwh @ (self.count / self.efficiency)[self.vehicle]
        return float(drawn / (self.count.sum() or 1.0)) * 24 / horizon.hours

    def exposed_points(self, fewest: int = 15) -> dict[str, int]:
        """The points whose MW show when someone is there, with the number of diaries that park at each.

        A diary is one person's day however many vehicles it stands for. The usual bar for publishing summed
        meter data is 15 customers.
        """
        plugged = (self.point >= 0) & (self.count[self.vehicle] > 0)
        pairs = np.unique(self.point[plugged] * len(self.names) + self.vehicle[plugged])
        served = np.bincount(pairs // len(self.names), minlength=len(self.points)).tolist()
        return {point: own for point, own in zip(self.points, served, strict=True) if 0 < own < fewest}

    def lacking_kwh(self) -> Floats:
        """By row: how far below its reserve the trip ends, though the vehicle takes every chance to charge.

        A vehicle that can gain less in a cycle than it uses lacks the difference on its last row.
        """
        vehicle, stops = self.vehicle, self.road_point >= 0
        gain = (self.leave - self.arrive) * self.kw * self.efficiency[vehicle]
        level, lacking, steps = self.battery_kwh.copy(), np.zeros(len(vehicle)), side_by_side(self.first_row)
        for rows in steps * 2:
            own = vehicle[rows]
            arrival = np.where(stops[rows], self.battery_kwh[own], level[own] - self.trip_kwh[rows])
            lacking[rows] = self.reserve_kwh[own] - arrival
            level[own] = np.minimum(arrival + gain[rows], self.battery_kwh[own])
        deficit = np.bincount(vehicle, self.trip_kwh - gain) * (np.bincount(vehicle, stops) == 0)
        last = self.first_row[1:] - 1
        lacking[last] = np.maximum(lacking[last], deficit)
        return np.maximum(lacking, 0)


def side_by_side(start: Ints) -> list[Ints]:
    """For lists that begin at `start`: the first item of each, then each second item, and so on."""
    sizes = np.diff(start)
    return [start[:-1][sizes > position] + position for position in range(sizes.max(initial=0))]
