"""All the schedules that a fleet could keep, as the constraints of a linear program."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridlane_itso.assignment.kernels.batteries import Draws
from gridlane_itso.parked.slots import Slots
from gridlane_shared.arrays import Floats
from gridlane_shared.sparse import assembled


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    """``0 <= x <= most``, ``equal @ x == equal_to`` and ``limit @ x <= limit_to``.

    `x` is each slot's charging, then the feeding back of those that may, then the batteries' levels above
    their lowest. For a fleet of twice the size, the three right-hand sides double.
    """

    most: Floats
    equal: sparse.coo_array
    equal_to: Floats
    limit: sparse.coo_array
    limit_to: Floats
    to_mw: sparse.coo_array
    """The demand, by point and then period."""


def feasible_set(slots: Slots, per_kwh: Floats, draws: Draws, cells: int) -> FeasibleSet:
    """The set in units of which one vehicle's kWh makes `per_kwh`, by slot. Only the first `cells` count."""
    feeds, index = slots.most_feed_kwh > 0, np.arange(len(slots))
    # While a battery only gains, its level needs checking only when it leaves.
    checked = feeds | slots.last | slots.on_road | (np.diff(slots.owner, append=-1) != 0)
    feeding, checks, balance = np.flatnonzero(feeds), np.flatnonzero(checked), np.cumsum(checked) - checked
    onward = balance[np.where(slots.last, slots.start[slots.battery], index + 1)]
    room = per_kwh * (slots.highest_kwh - slots.lowest_kwh)
    free = checks[slots.highest_kwh[checks] > slots.lowest_kwh[checks]]
    size = len(slots) + len(feeding) + len(free)
    charge, feed, level = np.split(np.arange(size), [len(slots), len(slots) + len(feeding)])
    lowest = (per_kwh * slots.lowest_kwh)[checks]
    most_charge, most_feed = per_kwh * slots.most_charge_kwh, (per_kwh * slots.most_feed_kwh)[feeding]
    shared, ratio = np.arange(len(feeding)), slots.most_charge_kwh[feeding] / slots.most_feed_kwh[feeding]

    drawn, column = draws.cell < cells, np.cumsum(feeds) - 1 + len(slots)
    slot, cell = np.repeat(index, np.diff(draws.start))[drawn], draws.cell[drawn].astype(np.int64)
    mw = draws.weight[drawn] * (slots.mw_per_kwh / np.where(per_kwh, per_kwh, 1.0))[slot]
    fed = feeds[slot]
    return FeasibleSet(
        np.concatenate([most_charge, most_feed, room[free]]),
        assembled(
            (len(checks), size),
            (balance, charge, slots.efficiency),
            (balance[feeding], feed, -1 / slots.efficiency[feeding]),
            (balance[free], level, -1.0),
            (onward[free], level, 1.0),
        ),
        np.bincount(balance, per_kwh * slots.use_kwh) + lowest - np.bincount(onward[checks], lowest),
        assembled((len(shared), size), (shared, feeding, 1.0), (shared, feed, ratio)),
        most_charge[feeding],
        assembled((cells, size), (cell, slot, mw), (cell[fed], column[slot[fed]], -mw[fed])),
    )
