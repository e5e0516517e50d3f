"""The one model of parked groups and diaries: batteries that live through a cycle of slots.

A slot is a chance to charge: the part of one period for which a vehicle is plugged in, or a trip on which it
can stop. Energy is for one vehicle. A diary is one battery. So is each stay of a group, whose level is
counted from that on arrival and is fixed on leaving.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from gridlane_itso.diaries import side_by_side
from gridlane_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Slots:
    """One entry for each slot. A battery's stand together, in the order in which it lives through them."""

    owner: Ints
    """The group, or the row of the diaries."""
    in_diary: Bools
    on_road: Bools
    point: Ints
    period: Ints
    """For a trip, the one in which it begins."""
    first: Bools
    """Whether a battery's cycle begins here."""
    mw_per_kwh: Floats
    """The mean power over one period of all the vehicles that it stands for, if each draws a kWh."""
    most_charge_kwh: Floats
    """At the plug, if the whole slot is spent charging."""
    most_feed_kwh: Floats
    efficiency: Floats
    wear: Floats
    time_cost: Floats
    """Dollars of the driver's time for each MWh that is charged."""
    use_kwh: Floats
    """What driving takes between the end of the slot before and the end of this one."""
    lowest_kwh: Floats
    """The least level at its end. That covers the trips that follow without a chance to charge."""
    highest_kwh: Floats

    def __len__(self) -> int:
        return len(self.period)

    def __getitem__(self, rows: slice | Bools) -> "Slots":
        """Some whole batteries."""
        return Slots(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, other: "Slots") -> "Slots":
        return Slots(*(np.append(getattr(self, own.name), getattr(other, own.name)) for own in fields(self)))

    @cached_property
    def battery(self) -> Ints:
        """The number of each slot's battery."""
        return np.cumsum(self.first) - 1

    @cached_property
    def last(self) -> Bools:
        """Whether a battery's cycle ends here."""
        return np.roll(self.first, -1)

    @cached_property
    def start(self) -> Ints:
        """Each battery's first slot, and then the number of slots."""
        return np.append(np.flatnonzero(self.first), len(self))

    @cached_property
    def steps(self) -> list[Ints]:
        """The first slot of every battery, then the second of those that have one, and so on."""
        return side_by_side(self.start)

    def so_far(self, values: Floats) -> Floats:
        """The running sum within each cycle. Rounding does not carry over from one to the next."""
        sums = values.copy()
        for step in self.steps[1:]:
            sums[step] += sums[step - 1]
        return sums

    def still_to_come(self, values: Floats) -> Floats:
        """The sum over the later slots of the same cycle."""
        sums = self.so_far(values)
        return sums[self.last][self.battery] - sums


@dataclass(frozen=True, eq=False)
class Plugs:
    """What passes one vehicle's plug in each slot."""

    charge_kwh: Floats
    feed_kwh: Floats
    end_kwh: Floats | None = None
    """By battery: the level at the end of its cycle, if that is given."""

    def gain_kwh(self, slots: Slots) -> Floats:
        """What that adds to the battery."""
        return self.charge_kwh * slots.efficiency - self.feed_kwh / slots.efficiency

    def level_kwh(self, slots: Slots) -> Floats:
        """The level at each slot's end. Where it may be chosen, the battery is kept as full as can be."""
        level = slots.so_far(self.gain_kwh(slots) - slots.use_kwh)
        highest_end = np.minimum.reduceat(slots.highest_kwh - level, slots.start[:-1])
        return level + (highest_end if self.end_kwh is None else self.end_kwh)[slots.battery]
