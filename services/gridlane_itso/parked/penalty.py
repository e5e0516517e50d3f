"""Groups under a quadratic penalty on each point's total, as one quadratic program for each point.

That is exact and needs no compiler, but it holds only while no battery charges at two points.

Every variable is scaled to its own group. Groups that are too small to count in the objective beside the
others are solved again alone, so one car is answered as accurately as a city's fleet.
"""

from itertools import pairwise

import numpy as np
import piqp
from scipy import sparse

from gridlane_itso.assignment.kernels.batteries import Draws
from gridlane_itso.parked.feasible import feasible_set
from gridlane_itso.parked.slots import Plugs, Slots
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline
from gridlane_shared.errors import SolverError

_ACCURACY = 1e-10
_MOST_ITERATIONS = 100
_SMALL = 1e-3
"""A group with less than this share of the largest one's power is solved again."""


class GroupPrograms:
    """The programs of all points."""

    def __init__(self, slots: Slots) -> None:
        points, starts = np.unique(slots.point, return_index=True)
        spans = [slice(*ends) for ends in pairwise([*starts.tolist(), len(slots)])]
        self._slots = slots
        self._programs = [
            (point, own, _PointProgram(slots[own])) for point, own in zip(points, spans, strict=True)
        ]

    def solve(self, penalty: Floats, known: tuple[Floats, Plugs] | None) -> Plugs:
        """`penalty` has each point's price and slope. Where it is that of a `known` answer, that is kept."""
        charge, feed = np.zeros((2, len(self._slots)))
        for point, own, program in self._programs:
            check_deadline()
            if known and (known[0][point] == penalty[point]).all():
                charge[own], feed[own] = known[1].charge_kwh[own], known[1].feed_kwh[own]
            else:
                plugs = program.solve(*penalty[point])
                charge[own], feed[own] = plugs.charge_kwh, plugs.feed_kwh
        return _within_limits(self._slots, Plugs(charge, feed))


class _PointProgram:
    """The variables are those of the `feasible_set`, and the point's total in each period."""

    def __init__(self, slots: Slots) -> None:
        self._slots, self._feeding = slots, np.flatnonzero(slots.most_feed_kwh > 0)
        self._periods, period = np.unique(slots.period, return_inverse=True)
        most_kwh = np.maximum(slots.most_charge_kwh, slots.most_feed_kwh)
        self._unit_kwh = np.maximum.reduceat(most_kwh, slots.start[:-1])[slots.battery]
        size_mw = slots.mw_per_kwh * self._unit_kwh
        self._size_mw = float(np.bincount(slots.period, slots.mw_per_kwh * most_kwh).max()) or 1.0
        self._wear = (slots.wear * size_mw)[self._feeding] / self._size_mw
        self._small = size_mw < _SMALL * size_mw.max()
        self._again = _PointProgram(slots[self._small]) if self._small.any() else None

        ones, totals = np.ones(len(slots)), sparse.eye_array(len(self._periods))
        draws = Draws(
            np.arange(len(slots) + 1, dtype=np.uint32), period.astype(np.uint32), ones / self._size_mw, ones
        )
        self._set = own = feasible_set(slots, 1 / self._unit_kwh, draws, len(self._periods))
        rows = sparse.bmat([[own.equal, None], [own.to_mw, -totals], [own.limit, None]])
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
                self._slots.period, ~self._small * self._slots.mw_per_kwh * (charge - feed), len(rho)
            )
            plugs = self._again.solve(price + rho * large_mw, rho)
            charge[self._small], feed[self._small] = plugs.charge_kwh, plugs.feed_kwh
        return Plugs(charge, feed)


def _within_limits(slots: Slots, plugs: Plugs) -> Plugs:
    """A schedule that keeps every limit, and is as near to the given one as that allows slot by slot."""
    efficiency, need = slots.efficiency, slots.highest_kwh[slots.last][slots.battery]
    rise, fall = slots.most_charge_kwh * efficiency, slots.most_feed_kwh / efficiency
    floor = np.maximum(slots.lowest_kwh, need - slots.still_to_come(rise))
    ceiling = np.minimum(slots.highest_kwh, need + slots.still_to_come(fall))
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
