"""All the schedules that a fleet could keep, as the constraints of a linear program."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridlane_itso.parked.slots import Slots
from gridlane_shared.arrays import Floats, Ints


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


def feasible_set(slots: Slots, per_kwh: Floats, mw_per_kwh: Floats, shape: tuple[int, int]) -> FeasibleSet:
    """The set in units of which one vehicle's kWh makes `per_kwh`, by slot. `shape` is (points, periods)."""
    feeds = slots.most_feed_kwh > 0
    feeding, inner = np.flatnonzero(feeds), np.flatnonzero(feeds & ~slots.last)
    size = len(slots) + len(feeding) + len(inner)
    charge, feed, level = np.split(np.arange(size), [len(slots), len(slots) + len(feeding)])
    lowest = np.maximum(slots.lowest_kwh, -slots.so_far(slots.most_feed_kwh / slots.efficiency))
    highest = np.minimum(slots.highest_kwh, slots.so_far(slots.most_charge_kwh * slots.efficiency))

    # A vehicle that only charges has one balance for its stay, and any other has one for each slot.
    balance = np.cumsum(slots.first | feeds) - 1
    equal_to = np.zeros(balance.max(initial=-1) + 1)
    equal_to[balance[slots.last]] = (per_kwh * slots.need_kwh)[slots.last]
    equal_to[balance[inner]] += (per_kwh * lowest)[inner]
    equal_to[balance[inner] + 1] -= (per_kwh * lowest)[inner]
    most = (slots.most_charge_kwh, slots.most_feed_kwh[feeding], (highest - lowest)[inner])
    shared, cell = np.arange(len(feeding)), slots.point * shape[1] + slots.period
    mw = np.divide(mw_per_kwh, per_kwh, out=np.zeros(len(slots)), where=per_kwh > 0)
    return FeasibleSet(
        np.concatenate(most) * np.concatenate([per_kwh, per_kwh[feeding], per_kwh[inner]]),
        _matrix(
            (len(equal_to), size),
            (balance, charge, slots.efficiency),
            (balance[feeding], feed, -1 / slots.efficiency[feeding]),
            (balance[inner], level, -1.0),
            (balance[inner] + 1, level, 1.0),
        ),
        equal_to,
        _matrix((len(shared), size), (shared, feeding, 1.0), (shared, feed, most[0][feeding] / most[1])),
        (per_kwh * slots.most_charge_kwh)[feeding],
        _matrix((shape[0] * shape[1], size), (cell, charge, mw), (cell[feeding], feed, -mw[feeding])),
    )


def _matrix(shape: tuple[int, int], *terms: tuple[Ints, Ints, Floats | float]) -> sparse.coo_array:
    entries = zip(*(np.broadcast_arrays(*rows_columns_values) for rows_columns_values in terms), strict=True)
    rows, columns, values = map(np.concatenate, entries)
    return sparse.coo_array((values, (rows, columns)), shape=shape)
