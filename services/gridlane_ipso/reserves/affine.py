"""An affine decision rule: reserves for a correction that is linear in the injections.

The robust program (Ben-Tal et al., Math. Programming 99, 2004) is written straight for Clarabel. A run solves
it for every size of violation, and a modelling layer would take far longer than the solver.
"""

import math

import clarabel
import numpy as np
from scipy import sparse

from gridlane_ipso.reserves.polytope import Polytope
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.deadline import check_deadline, seconds_left
from gridlane_shared.sparse import Term, assembled

_ZERO = 1e-11
"""Keeps the rounding in shift factors from filling the matrix."""
_MOST_LINES = 500
_MOST_GAINS = 250
"""The most reserve buses times varying buses for the affine rule."""


def affine_rule(uncertainty: Uncertainty, price: Floats) -> Floats | None:
    """Correct by a linear function of the injections. Only a small grid gets one."""
    box, network = uncertainty.box, uncertainty.box.network
    for buses in (np.arange(network.bus_count), np.union1d(box.varying, network.slack)):
        if len(buses) * len(box.varying) <= _MOST_GAINS and network.line_count <= _MOST_LINES:
            return _AffineRule(uncertainty, buses).reserves(price)
    return None


def margin_mw(uncertainty: Uncertainty) -> float:
    """How far inside each line's limit a rule aims, which absorbs the solver's error."""
    return float(np.clip(1e-4 * max(uncertainty.imbalance_mw, uncertainty.overload_mw), 1e-6, 1e-2))


def clarabel_options(factoriser: str) -> dict[str, str | float]:
    """Tight tolerances, one thread, and the time that is left."""
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    return {"direct_solve_method": factoriser, "max_threads": 1, "time_limit": seconds_left(), **tolerances}


class _AffineRule:
    """The correction ``y = gains @ u + offset`` at some buses, with gains and offset chosen at least cost."""

    def __init__(self, uncertainty: Uncertainty, buses: Ints) -> None:
        box, network, polytope = uncertainty.box, uncertainty.box.network, Polytope(uncertainty)
        self._polytope, self._buses, self._margin_mw = polytope, buses, margin_mw(uncertainty)
        room_mw = np.append(box.max_flow_mw - box.middle_flow_mw, box.middle_flow_mw - box.min_flow_mw)
        limited = np.isfinite(room_mw)
        factors = network.flow_changes(network.by_bus(buses, np.eye(len(buses))))
        self._room_mw = room_mw[limited]
        self._swings = np.vstack([polytope.flow_swings, -polytope.flow_swings])[limited]
        self._factors = np.vstack([factors, -factors])[limited]

    def reserves(self, price: Floats) -> Floats | None:
        """Reserves by bus, or None if no rule was found. Lines are guarded once they prove to need it."""
        polytope = self._polytope
        guarded = polytope.exceeds(self._swings, self._room_mw - self._margin_mw)
        while rule := self._best(price[self._buses], guarded):
            gains, offset_mw = rule
            room_mw = self._room_mw - self._factors @ offset_mw
            overloaded = polytope.exceeds(self._swings + self._factors @ gains, room_mw)
            if not overloaded.any():
                reserve_mw = np.maximum(polytope.most(gains) + offset_mw, polytope.most(-gains) - offset_mw)
                return polytope.box.network.by_bus(self._buses, reserve_mw)
            if guarded[overloaded].all():
                break
            guarded |= overloaded
        return None

    def _best(self, price: Floats, guarded: Bools) -> tuple[Floats, Floats] | None:
        """Each guarded flow and each bus's change, up and down, must keep a bound over the whole set.

        By duality, the most that ``d . u`` reaches there is the least ``y . limits + |d - y @ rows|`` over
        ``y >= 0``. The unknowns are the gains, offsets and reserves, each bound's y, and the absolute values.
        """
        polytope, network, count = self._polytope, self._polytope.box.network, len(price)
        size, faces, each_bus = polytope.size, len(polytope.limits), np.eye(count)
        factors = np.vstack([self._factors[guarded], each_bus, -each_bus])
        swings = np.append(self._swings[guarded], np.zeros(2 * count * size))
        room_mw = np.append(self._room_mw[guarded] - self._margin_mw, np.zeros(2 * count))
        islands, bounds, island = network.island_count, len(room_mw), network.island[self._buses]
        gain, offset, reserve, dual, absolute = _numbered(
            (count, size), (count,), (count,), (bounds, faces), (bounds, size)
        )
        gain_sum, offset_sum, bound, above, below, sign = _numbered(
            (islands, size), (islands,), (bounds,), (bounds, size), (bounds, size), (bounds, faces)
        )
        moved, bus = np.nonzero(np.abs(factors) >= _ZERO)
        face, axis = np.nonzero(np.abs(polytope.rows) >= _ZERO)
        terms: list[Term] = [
            (gain_sum[island], gain, 1.0),
            (offset_sum[island], offset, 1.0),
            (bound[moved], offset[bus], factors[moved, bus]),
            (bound[-2 * count :], np.tile(reserve, 2), -1.0),
            (bound[:, None], dual, polytope.limits),
            (bound[:, None], absolute, 1.0),
            (sign, dual, -1.0),
        ]
        for rows, way in ((above, 1.0), (below, -1.0)):
            terms += [
                (rows[moved], gain[bus], way * factors[moved, bus, None]),
                (rows[:, axis], dual[:, face], -way * polytope.rows[face, axis]),
                (rows, absolute, -1.0),
            ]
        balances = -polytope.island_swings.ravel(), -polytope.middle_imbalance_mw
        limits = np.concatenate([*balances, room_mw, -swings, swings, np.zeros(sign.size)])
        cost = np.zeros(absolute.max() + 1)
        cost[reserve] = price
        matrix = assembled((len(limits), len(cost)), *terms).tocsc()
        found = _minimise(cost, matrix, limits, gain_sum.size + islands, self._margin_mw)
        return None if found is None else (found[gain], found[offset])


def _numbered(*shapes: tuple[int, ...]) -> list[Ints]:
    """Blocks of these shapes, which count on from one to the next."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    blocks = np.split(np.arange(ends[-1]), ends[:-1])
    return [block.reshape(shape) for block, shape in zip(blocks, shapes, strict=True)]


def _minimise(
    cost: Floats, matrix: sparse.csc_array, bounds: Floats, equalities: int, slack_mw: float
) -> Floats | None:
    """An answer to ``matrix @ x <= bounds``, equal in the first rows, if one keeps them to within a slack."""
    check_deadline()
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, **clarabel_options("faer")}.items():
        setattr(settings, name, value)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bounds) - equalities)]
    linear = sparse.csc_array((len(cost), len(cost)))
    solution = clarabel.DefaultSolver(linear, cost, matrix, bounds, cones, settings).solve()
    check_deadline()
    found = np.array(solution.x)
    excess = matrix @ found - bounds
    kept = max(excess.max(), -excess[:equalities].min()) <= slack_mw
    return found if kept and str(solution.status) in ("Solved", "AlmostSolved") else None
