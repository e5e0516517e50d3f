"""A battery's time, cut into slots in which it can take energy. They form a cycle, like the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from gridlane_itso.diaries import Diaries
from gridlane_itso.model import DAY_HOURS, RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon

LEAST_HOURS = 1e-9
"""A shorter part of a period is the rounding of a time."""


@dataclass(frozen=True, eq=False)
class Slot:
    """The part of one period that a vehicle spends at a plug, or a trip. Energy is one vehicle's."""

    owner: int
    """The number of its parked group, or its row of the diaries."""
    kind: Literal["group", "stay", "road", "station"]
    point: int
    shares: Floats
    """How its energy is spread over the periods."""
    count: float
    efficiency: float
    least_kwh: float
    most_kwh: float
    """The limits of the battery's level at its end."""
    most_drawn_kwh: float
    most_fed_kwh: float = 0.0
    """Each at the plug, if the whole slot is spent on it."""
    wear: float = 0.0
    used_kwh: float = 0.0
    """What the battery has lost since the slot before."""
    minutes_per_kwh: float = 0.0
    """Of the driver's time."""
    station: int = 0
    stops_per_kwh: float = 0.0
    """For the kind ``station``: its number, and what joins its queue."""


def group_slots(roads: RoadModel, number: int) -> Iterator[list[Slot]]:
    """A cycle for each stay of a parked group. Levels count from the arrival, and trips use up the gain."""
    group, horizon = roads.parked[number], roads.horizon
    repeat = min(DAY_HOURS, horizon.hours) if group.daily else horizon.hours
    length = (group.leave - group.arrive) % repeat or repeat
    levels = (-group.spare_kwh, group.kwh + group.room_kwh) if group.discharge_kw else (-np.inf, np.inf)
    for arrive in np.arange(group.arrive % repeat, horizon.hours - LEAST_HOURS, repeat):
        slots = [
            Slot(
                number,
                "group",
                roads.points.index(group.point),
                shares,
                group.count,
                group.efficiency,
                *levels,
                most_drawn_kwh=group.kw * hours,
                most_fed_kwh=group.discharge_kw * hours,
                wear=group.wear,
            )
            for shares, hours in _parts(arrive, arrive + length, horizon)
        ]
        slots[0] = replace(slots[0], used_kwh=group.kwh)
        slots[-1] = replace(slots[-1], least_kwh=group.kwh, most_kwh=group.kwh)
        yield slots


def diary_slots(roads: RoadModel, diaries: Diaries, vehicle: int) -> list[Slot]:
    """One cycle of all a vehicle's trips, each followed by its stay's slots. Empty if it has no plug."""
    rows, horizon = range(diaries.first_row[vehicle], diaries.first_row[vehicle + 1]), roads.horizon
    if (some_point := max(*diaries.point[rows], *diaries.road_point[rows])) < 0:
        return []
    least_kwh, most_kwh, efficiency = (
        float(column[vehicle]) for column in (diaries.reserve_kwh, diaries.battery_kwh, diaries.efficiency)
    )
    filling_kwh, slots = (most_kwh - least_kwh) / efficiency, []
    slot = partial(
        Slot, count=diaries.count[vehicle], efficiency=efficiency, least_kwh=least_kwh, most_kwh=most_kwh
    )
    for row in rows:
        depart, arrive, stops = diaries.depart[row], diaries.arrive[row], diaries.road_point[row] >= 0
        parts = list(_parts(depart, max(arrive, depart + 10 * LEAST_HOURS), horizon))
        trip = slot(
            row,
            "road",
            roads.points.index(diaries.points[diaries.road_point[row] if stops else some_point]),
            np.average([shares for shares, _ in parts], axis=0, weights=[hours for _, hours in parts]),
            most_drawn_kwh=stops * (filling_kwh + diaries.trip_kwh[row] / efficiency),
            used_kwh=diaries.trip_kwh[row],
            minutes_per_kwh=60 / diaries.road_kw[row] if stops else 0.0,
        )
        if (station := diaries.station[row]) >= 0:
            stop_kwh = min(max(roads.stations[station].options_kwh), filling_kwh)
            trip = replace(trip, kind="station", station=station, stops_per_kwh=1 / stop_kwh)
        slots.append(trip)
        slots += [
            slot(
                row,
                "stay",
                roads.points.index(diaries.points[diaries.point[row]]),
                shares,
                most_drawn_kwh=diaries.kw[row] * hours,
                most_fed_kwh=diaries.discharge_kw[row] * hours,
                wear=diaries.wear[row],
            )
            for shares, hours in _parts(arrive, diaries.leave[row], horizon)
            if diaries.point[row] >= 0
        ]
    return slots


def _parts(begin: float, end: float, horizon: Horizon) -> Iterator[tuple[Floats, float]]:
    """Each period that a span touches, as a 1 among zeros, with the span's hours in it."""
    length = horizon.period_hours
    for counted in range(math.floor(begin / length), math.ceil(end / length)):
        if (hours := min((counted + 1) * length, end) - max(counted * length, begin)) > LEAST_HOURS:
            yield 1.0 * (np.arange(horizon.periods) == counted % horizon.periods), hours
