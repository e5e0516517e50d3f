"""The vehicles at one point under a quadratic penalty on their total, as a quadratic program.

Every variable is a share of its own range. Groups that are too small to count in the objective beside the
others are solved again alone, so one car is answered as accurately as a city's fleet.
"""

import numpy as np
import piqp
from scipy import sparse

from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import SolverError

_ACCURACY = 1e-10
_MOST_ITERATIONS = 100
_SMALL = 1e-3
"""A group with less than this share of the largest one's power is solved again."""

_Terms = tuple[Ints, Ints, Floats | float]
"""Rows, columns and values."""


class PointProgram:
    """The variables are each slot's share of time spent charging and feeding back, the batteries' levels
    between slots, and the point's total in each period. Only vehicles that feed back need levels.
    """

    def __init__(self, slots: Slots, period_hours: float) -> None:
        self._slots = slots
        self._periods, period = np.unique(slots.period, return_inverse=True)
        feeds = slots.most_feed_kwh > 0
        self._feeding = feeding = np.flatnonzero(feeds)
        inner = np.flatnonzero(feeds & ~slots.last)
        ends = np.cumsum([len(slots), len(feeding), len(inner), len(self._periods)])
        self._charge, self._feed, level, self._total = np.split(np.arange(ends[-1]), ends[:-1])

        mw_per_kwh = slots.count / (1000 * period_hours)
        charge_mw, feed_mw = mw_per_kwh * slots.most_charge_kwh, mw_per_kwh * slots.most_feed_kwh
        self._size_mw = float(np.bincount(period, np.maximum(charge_mw, feed_mw)).max()) or 1.0
        self._mw_per_kwh = mw_per_kwh
        size = (
            slots.count * np.maximum.reduceat(slots.most_charge_kwh, np.flatnonzero(slots.first))[slots.stay]
        )
        self._small = size < _SMALL * size.max()
        self._again = PointProgram(slots[self._small], period_hours) if self._small.any() else None
        self._wear = (slots.wear * feed_mw)[feeding] / self._size_mw

        # A vehicle that only charges has one balance for its stay, and any other has one for each slot.
        balance = np.cumsum(slots.first | feeds) - 1
        rise, fall = slots.most_charge_kwh * slots.efficiency, slots.most_feed_kwh / slots.efficiency
        unit_kwh = np.maximum.reduceat(rise + fall, np.flatnonzero(slots.first))[slots.stay]
        totals = balance[-1] + 1 + np.arange(len(self._periods))
        self._equal = _matrix(
            (totals[-1] + 1, ends[-1]),
            (balance, self._charge, rise / unit_kwh),
            (balance[feeding], self._feed, -(fall / unit_kwh)[feeding]),
            (balance[inner], level, -1.0),
            (balance[inner] + 1, level, 1.0),
            (totals[period], self._charge, charge_mw / self._size_mw),
            (totals[period[feeding]], self._feed, -feed_mw[feeding] / self._size_mw),
            (totals, self._total, -1.0),
        )
        self._equal_to = np.zeros(totals[-1] + 1)
        self._equal_to[balance[slots.last]] = (slots.need_kwh / unit_kwh)[slots.last]

        rows = np.arange(len(feeding))
        self._shared_time = _matrix((len(rows), ends[-1]), (rows, feeding, 1.0), (rows, self._feed, 1.0))
        self._lower, self._upper = np.zeros(ends[-1]), np.ones(ends[-1])
        self._lower[level] = (slots.lowest_kwh / unit_kwh)[inner].clip(min=-len(self._periods) - 1)
        self._upper[level] = (slots.highest_kwh / unit_kwh)[inner].clip(max=len(self._periods) + 1)
        self._lower[self._total], self._upper[self._total] = -np.inf, np.inf

    def solve(self, price: Floats, rho: Floats) -> Plugs:
        """Minimise wear plus ``price * MW + rho / 2 * MW^2``, by period. Limits are kept only nearly."""
        size = len(self._lower)
        linear, curvature = np.zeros(size), np.zeros(size)
        linear[self._feed], linear[self._total] = self._wear, price[self._periods]
        curvature[self._total] = rho[self._periods] * self._size_mw
        unit = max(np.abs(linear).max(), curvature.max()) or 1.0
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = _ACCURACY
        settings.eps_rel = settings.eps_duality_gap_rel = _ACCURACY / 100
        settings.max_iter = _MOST_ITERATIONS
        solver.setup(
            sparse.csc_matrix((curvature / unit, np.arange(size), np.arange(size + 1))),
            linear / unit,
            self._equal,
            self._equal_to,
            self._shared_time,
            np.full(len(self._feed), -np.inf),
            np.ones(len(self._feed)),
            self._lower,
            self._upper,
        )
        solver.solve()
        shares = np.array(solver.result.x)
        if not np.isfinite(shares).all():
            raise SolverError("No charging schedule was found for the parked vehicles at one point.")
        feeding = np.zeros(len(self._slots))
        feeding[self._feeding] = shares[self._feed]
        charge, feed = shares[self._charge] * self._slots.most_charge_kwh, feeding * self._slots.most_feed_kwh
        if self._again:
            large_mw = np.bincount(
                self._slots.period, ~self._small * self._mw_per_kwh * (charge - feed), len(rho)
            )
            plugs = self._again.solve(price + rho * large_mw, rho)
            charge[self._small], feed[self._small] = plugs.charge_kwh, plugs.feed_kwh
        return Plugs(charge, feed)


def _matrix(shape: tuple[int, int], *terms: _Terms) -> sparse.csc_matrix:
    rows, columns, values = map(
        np.concatenate, zip(*(np.broadcast_arrays(*part) for part in terms), strict=True)
    )
    return sparse.csc_matrix((values, (rows, columns)), shape=shape)
