"""The vehicles at one point under a quadratic penalty on their total, as a quadratic program.

Every variable is scaled to its own group. Groups that are too small to count in the objective beside the
others are solved again alone, so one car is answered as accurately as a city's fleet.
"""

from dataclasses import replace

import numpy as np
import piqp
from scipy import sparse

from gridlane_itso.parked.feasible import feasible_set
from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError

_ACCURACY = 1e-10
_MOST_ITERATIONS = 100
_SMALL = 1e-3
"""A group with less than this share of the largest one's power is solved again."""


class PointProgram:
    """The variables are those of the `feasible_set`, and the point's total in each period."""

    def __init__(self, slots: Slots, period_hours: float) -> None:
        self._slots, self._feeding = slots, np.flatnonzero(slots.most_feed_kwh > 0)
        self._periods, self._mw_per_kwh = np.unique(slots.period), slots.count / (1000 * period_hours)
        most_kwh = np.maximum(slots.most_charge_kwh, slots.most_feed_kwh)
        self._unit_kwh = np.maximum.reduceat(most_kwh, np.flatnonzero(slots.first))[slots.stay]
        size_mw = self._mw_per_kwh * self._unit_kwh
        self._size_mw = float(np.bincount(slots.period, self._mw_per_kwh * most_kwh).max()) or 1.0
        self._wear = (slots.wear * size_mw)[self._feeding] / self._size_mw
        self._small = size_mw < _SMALL * size_mw.max()
        self._again = PointProgram(slots[self._small], period_hours) if self._small.any() else None

        shape, totals = (1, self._periods[-1] + 1), sparse.eye_array(len(self._periods))
        at_point = replace(slots, point=0 * slots.point)
        self._set = own = feasible_set(at_point, 1 / self._unit_kwh, self._mw_per_kwh / self._size_mw, shape)
        rows = sparse.bmat(
            [[own.equal, None], [own.to_mw.tocsr()[self._periods], -totals], [own.limit, None]]
        )
        equal = rows.shape[0] - len(own.limit_to)
        self._equal, self._limit = (sparse.csc_matrix(rows.tocsr()[part]) for part in np.s_[:equal, equal:])

    def solve(self, price: Floats, rho: Floats) -> Plugs:
        """Minimise wear plus ``price * MW + rho / 2 * MW^2``, by period. Limits are kept only nearly."""
        own, slots, free = self._set, len(self._slots), np.full(len(self._periods), np.inf)
        size, feeds = len(own.most) + len(free), slice(slots, slots + len(self._feeding))
        linear, curvature = np.zeros(size), np.zeros(size)
        linear[feeds], linear[len(own.most) :] = self._wear, price[self._periods]
        curvature[len(own.most) :] = rho[self._periods] * self._size_mw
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
            np.append(own.equal_to, np.zeros(len(free))),
            self._limit,
            np.full(len(own.limit_to), -np.inf),
            own.limit_to,
            np.append(np.zeros(len(own.most)), -free),
            np.append(own.most, free),
        )
        solver.solve()
        shares = np.array(solver.result.x)
        if not np.isfinite(shares).all():
            raise SolverError("No charging schedule was found for the parked vehicles at one point.")
        charge, feed = shares[:slots] * self._unit_kwh, np.zeros(slots)
        feed[self._feeding] = shares[feeds] * self._unit_kwh[self._feeding]
        if self._again:
            large_mw = np.bincount(
                self._slots.period, ~self._small * self._mw_per_kwh * (charge - feed), len(rho)
            )
            plugs = self._again.solve(price + rho * large_mw, rho)
            charge[self._small], feed[self._small] = plugs.charge_kwh, plugs.feed_kwh
        return Plugs(charge, feed)
