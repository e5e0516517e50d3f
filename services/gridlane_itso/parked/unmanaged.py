"""Charging that nobody manages: full power from each arrival, and on the road only what is lacking."""

import numpy as np

from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats


def unmanaged_plugs(slots: Slots) -> Plugs:
    """The cycle that repeats in the end, if every battery starts full. A group's is full with its `kwh`.

    A cycle adds a constant to the level and clips it. So one cycle from full finds the repeating level, or
    one from empty if the plugs give less than driving takes.
    """
    rise, floor = slots.most_charge_kwh * slots.efficiency, _least_to_go_on(slots)
    full, battery = slots.highest_kwh[slots.last], slots.battery
    runs_down = np.bincount(battery, rise * ~slots.on_road - slots.use_kwh) < 0
    level = np.where(runs_down & (np.bincount(battery, slots.on_road) > 0), floor[slots.last], full)
    gain = np.zeros(len(slots))
    for step in slots.steps * (1 + slots.in_diary.any()):
        own = battery[step]
        left = level[own] - slots.use_kwh[step]
        gain[step] = (np.where(slots.on_road[step], floor[step], full[own]) - left).clip(0, rise[step])
        level[own] = left + gain[step]
    return Plugs(gain / slots.efficiency, np.zeros(len(slots)), level)


def _least_to_go_on(slots: Slots) -> Floats:
    """The least level after each slot from which the rest of the cycle, and the next, can be made."""
    floor = slots.lowest_kwh.copy()
    if slots.on_road.any():
        following = np.where(slots.last, slots.start[slots.battery], np.arange(len(slots)) + 1)
        lack = (slots.use_kwh - slots.most_charge_kwh * slots.efficiency)[following]
        for step in slots.steps[::-1] * 2:
            needed = np.maximum(floor[step], floor[following[step]] + lack[step])
            floor[step] = np.where(slots.on_road[following[step]], floor[step], needed)
    return floor
