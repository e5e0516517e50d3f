"""A battery's time, cut into slots in which it can take energy. They form a cycle, like the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridlane_itso.model import DAY_HOURS, RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon

LEAST_HOURS = 1e-9
"""A shorter part of a period is the rounding of a time."""


@dataclass(frozen=True, eq=False)
class Slot:
    """The part of one period that a vehicle spends at a plug. Energy is one vehicle's."""

    owner: int
    """The number of its parked group."""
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


def _parts(begin: float, end: float, horizon: Horizon) -> Iterator[tuple[Floats, float]]:
    """Each period that a span touches, as a 1 among zeros, with the span's hours in it."""
    length = horizon.period_hours
    for counted in range(math.floor(begin / length), math.ceil(end / length)):
        if (hours := min((counted + 1) * length, end) - max(counted * length, begin)) > LEAST_HOURS:
            yield 1.0 * (np.arange(horizon.periods) == counted % horizon.periods), hours
