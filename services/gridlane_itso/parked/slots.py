"""Stays cut into slots. A slot is the part of one period for which a vehicle is plugged in.

A stay's slots stand together, in the order in which the vehicle lives through them. Energy is for one
vehicle, and a battery's level is counted from its charge on arrival.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from gridlane_itso.model import ParkedGroup
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon

_SLIVER = 1e-9
"""A share of a period that is only the rounding of a time."""


@dataclass(frozen=True, eq=False)
class Slots:
    """One entry for each slot. Those of one point stand together."""

    group: Ints
    point: Ints
    period: Ints
    first: Bools
    """Whether a stay begins here."""
    count: Floats
    most_charge_kwh: Floats
    """At the plug, if the whole slot is spent charging."""
    most_feed_kwh: Floats
    efficiency: Floats
    wear: Floats
    need_kwh: Floats
    """The level at the end of the stay."""
    lowest_kwh: Floats
    highest_kwh: Floats

    def __len__(self) -> int:
        return len(self.period)

    def __getitem__(self, rows: slice | Bools) -> "Slots":
        """Some whole stays."""
        return Slots(*(getattr(self, column.name)[rows] for column in fields(self)))

    @cached_property
    def stay(self) -> Ints:
        """The number of each slot's stay."""
        return np.cumsum(self.first) - 1

    @cached_property
    def last(self) -> Bools:
        """Whether a stay ends here."""
        return np.roll(self.first, -1)

    @cached_property
    def steps(self) -> list[Ints]:
        """The first slot of every stay, then the second of those that have one, and so on."""
        position = np.arange(len(self)) - np.flatnonzero(self.first)[self.stay]
        return np.split(np.argsort(position, kind="stable"), np.cumsum(np.bincount(position))[:-1])

    def so_far(self, values: Floats) -> Floats:
        """The running sum within each stay. Rounding does not carry over from one stay to the next."""
        sums = values.copy()
        for step in self.steps[1:]:
            sums[step] += sums[step - 1]
        return sums

    def still_to_come(self, values: Floats) -> Floats:
        """The sum over the later slots of the same stay."""
        sums = self.so_far(values)
        return sums[self.last][self.stay] - sums


@dataclass(frozen=True, eq=False)
class Plugs:
    """What passes one vehicle's plug in each slot."""

    charge_kwh: Floats
    feed_kwh: Floats

    def gain_kwh(self, slots: Slots) -> Floats:
        """The rise of the battery's level."""
        return self.charge_kwh * slots.efficiency - self.feed_kwh / slots.efficiency


def cut_slots(groups: Sequence[ParkedGroup], points: Sequence[str], horizon: Horizon) -> Slots:
    """The slots of every stay."""
    index = {point: number for number, point in enumerate(points)}
    point = np.array([index[group.point] for group in groups], np.int64)
    by_point = np.argsort(point, kind="stable").tolist()
    stays = [(number, *stay) for number in by_point for stay in groups[number].stays(horizon)]
    owner, arrive, hours = np.array(stays, np.float64).reshape(-1, 3).T
    begin, end = arrive / horizon.period_hours, (arrive + hours) / horizon.period_hours
    opening = np.floor(begin + _SLIVER).astype(np.int64)
    lengths = np.maximum(np.ceil(end - _SLIVER).astype(np.int64) - opening, 1)
    stay = np.repeat(np.arange(len(stays)), lengths)
    position = np.arange(len(stay)) - (np.cumsum(lengths) - lengths)[stay]
    period, group = opening[stay] + position, owner.astype(np.int64)[stay]
    share = (np.minimum(end[stay], period + 1) - np.maximum(begin[stay], period)).clip(min=_SLIVER)

    def each(key: str) -> Floats:
        return np.array([getattr(one, key) for one in groups], np.float64)[group]

    return Slots(
        group=group,
        point=point[group],
        period=period % horizon.periods,
        first=position == 0,
        count=each("count"),
        most_charge_kwh=each("kw") * share * horizon.period_hours,
        most_feed_kwh=each("discharge_kw") * share * horizon.period_hours,
        efficiency=each("efficiency"),
        wear=each("wear"),
        need_kwh=each("kwh"),
        lowest_kwh=-each("spare_kwh"),
        highest_kwh=each("kwh") + each("room_kwh"),
    )


def within_limits(slots: Slots, plugs: Plugs) -> Plugs:
    """A schedule that keeps every limit, and is as near to the given one as that allows slot by slot."""
    efficiency = slots.efficiency
    rise, fall = slots.most_charge_kwh * efficiency, slots.most_feed_kwh / efficiency
    floor = np.maximum(slots.lowest_kwh, slots.need_kwh - slots.still_to_come(rise))
    ceiling = np.minimum(slots.highest_kwh, slots.need_kwh + slots.still_to_come(fall))
    wanted = slots.so_far(plugs.gain_kwh(slots)).clip(floor, ceiling)
    gain, level = np.zeros(len(slots)), np.zeros(len(slots))
    for position, step in enumerate(slots.steps):
        before = level[step - 1] if position else 0.0
        gain[step] = (wanted[step] - before).clip(-fall[step], rise[step])
        level[step] = before + gain[step]
    # Charging and feeding back share the slot's time, which bounds how much of both can give this gain.
    most_feed = slots.most_feed_kwh * (rise - gain) / (rise + fall)
    feed = plugs.feed_kwh.clip(np.maximum(-gain, 0) * efficiency, most_feed)
    return Plugs(((gain + feed / efficiency) / efficiency).clip(0, slots.most_charge_kwh), feed)
