"""How far a demand is from one that a feeder can deliver, by Kelley's cutting planes.

Each cut holds for every demand that keeps the limits, so the linear program's value and slopes give a plane
under the true shortfall.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridlane_dso.flow.base import NO_ROWS, Envelope, Rows, State
from gridlane_dso.pricing.limits import Limits
from gridlane_dso.pricing.linear import Linearisation
from gridlane_dso.pricing.serving import Service
from gridlane_dso.pricing.step import trusted_move
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.deadline import check_deadline
from gridlane_shared.errors import SolverError

MOST_ROUNDS = 8
NEAR = 1e-3
"""The rounds end once the nearest demand passes the limits by this share of what the demand itself does."""
_DEAF = 1e-12


@dataclass(frozen=True, eq=False)
class CuttingPlanes:
    """``slopes . MW <= most`` in each row's period, for every demand that keeps the limits."""

    linear: Linearisation
    slopes: Floats
    """Shape (points, rows)."""
    most: Floats

    @classmethod
    def at(
        cls, limits: Limits, state: State, rows: Rows, limit: Floats, envelope: Envelope
    ) -> "CuttingPlanes":
        """The tangents of some rows at a flow, against limits by gauge and period.

        No charging at all always keeps the limits, so a tangent that would cut that off is moved out.
        """
        linear = Linearisation(limits, state, rows)
        room = rows.of(limit) - rows.of(limits.readings(state)) + linear.cuts(limit, envelope).allowance
        own = slice(limits.periods, None)
        most = room + linear.change(state.charging_mw)[own]
        return cls(linear, linear.slopes[:, own], np.maximum(most, 0))

    def doubt(self, multipliers: Floats, envelope: Envelope) -> Floats:
        """By period, how far such a demand may pass this weighted sum, if the limits are not convex."""
        weights = np.append(np.zeros(self.linear.limits.periods), multipliers)
        return -self.linear.least_remainder(weights, envelope)


class Shortage(NamedTuple):
    """A plane at a demand: no other's summed MW lie below it by more than `doubt_mw`."""

    mw: Floats
    """By period."""
    slopes: Floats
    doubt_mw: float


def shortage(service: Service, used: Bools) -> Shortage:
    """The least summed change of the demand that keeps the limits exactly."""
    limits, demand_mw, state = service.limits, service.demand_mw, service.anchor
    envelope, broken = limits.envelope(used), service.beyond > 0
    enough = NEAR * (service.beyond / limits.slack).max(axis=0).clip(min=0) * limits.slack
    cut_mw, slopes = np.zeros(demand_mw.shape), np.zeros(demand_mw.shape)
    planes: list[CuttingPlanes] = []
    multipliers: list[Floats] = []
    for _ in range(MOST_ROUNDS):
        check_deadline()
        beyond = limits.readings(state) - limits.utmost
        rows = limits.worst(np.where(broken & (beyond > enough), beyond, -np.inf))
        if not len(rows):
            break
        planes.append(CuttingPlanes.at(limits, state, rows, limits.utmost, envelope))
        cut_mw, slopes, multipliers = _least_cut(planes, demand_mw, used)
        state = _nearer(limits, state, demand_mw - cut_mw)
    doubt_mw = sum(
        float(one.doubt(own, envelope).sum()) for one, own in zip(planes, multipliers, strict=True)
    )
    by_period_mw = np.abs(cut_mw).sum(axis=0)
    unproven_mw = (by_period_mw == 0) * (1 - service.carried) * np.abs(demand_mw).sum(axis=0)
    return Shortage(by_period_mw + unproven_mw, slopes, doubt_mw + float(unproven_mw.sum()))


def weighted_purchase(service: Service, used: Bools, weights: Floats) -> Shortage:
    """What the feeder buys for a demand, with the plane under its weighted sum."""
    linear = Linearisation(service.limits, service.anchor, NO_ROWS)
    added_mw = linear.added_mw + linear.change(service.demand_mw - service.anchor.charging_mw)
    doubt_mw = -float(linear.least_remainder(weights, service.limits.envelope(used)).sum())
    return Shortage(added_mw, linear.slopes * weights, doubt_mw)


def _nearer(limits: Limits, state: State, goal_mw: Floats) -> State:
    goal = limits.flow.solve(goal_mw, state)
    return goal if goal.solved.all() else trusted_move(limits, state, goal_mw - state.charging_mw)[0]


def _least_cut(
    planes: list[CuttingPlanes], demand_mw: Floats, used: Bools
) -> tuple[Floats, Floats, list[Floats]]:
    """The MW to take from each point, their sum's slopes in the demand, and each plane's multipliers."""
    from scipy.optimize import linprog

    slopes = np.hstack([one.slopes for one in planes]) * used[:, None]
    period = np.concatenate([one.linear.rows.period for one in planes])
    over = (slopes * demand_mw[:, period]).sum(axis=0) - np.concatenate([one.most for one in planes])
    steepest = np.maximum(np.abs(slopes).max(axis=0), _DEAF)
    over_mw = np.where(steepest > _DEAF, over / steepest, 0.0)
    unit_mw = max(float(over_mw.max()), _DEAF)
    point, row = np.nonzero(slopes)
    entries, column = np.unique(point * demand_mw.shape[1] + period[row], return_inverse=True)
    matrix = sparse.csc_array(
        (slopes[point, row] / steepest[row], (row, column)), (len(period), len(entries))
    )
    found = linprog(np.ones(2 * len(entries)), sparse.hstack([-matrix, matrix]), -over_mw / unit_mw)
    if not found.success:
        raise SolverError(f"A feeder's shortfall could not be measured: {found.message}")
    cut_mw, tilt = np.zeros(demand_mw.size), np.zeros(demand_mw.size)
    cut_mw[entries] = (found.x[: len(entries)] - found.x[len(entries) :]) * unit_mw
    duals = np.maximum(-found.ineqlin.marginals, 0)
    tilt[entries] = matrix.T @ duals
    multipliers = np.split(duals / steepest, np.cumsum([len(one.most) for one in planes])[:-1])
    return cut_mw.reshape(demand_mw.shape), tilt.reshape(demand_mw.shape), multipliers
