"""Covers from affine decision rules (Ben-Tal, Goryashko, Guslitzer and Nemirovski, 2004)."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane_ipso.network.flows import at_buses
from gridlane_ipso.reserves.polytope import Polytope
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.deadline import check_deadline, seconds_left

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


def shrinking_rule(uncertainty: Uncertainty, price: Floats) -> Floats | None:
    """Take back one share of every injection, add a fixed pattern, and leave the imbalance to the slack.

    The flows then shrink by that share. This program is as sparse as the network, so it suits any size.
    """
    box, network = uncertainty.box, uncertainty.box.network
    share, state = cp.Variable(bounds=[0, 1]), cp.Variable(network.outflow.shape[1])
    limits = [network.voltage_law @ state == share * network.shift]
    margin_mw = np.minimum(_margin_mw(uncertainty), (box.max_flow_mw - box.min_flow_mw) / 2)
    for sign, limit_mw in ((1, box.max_flow_mw), (-1, -box.min_flow_mw)):
        lines = np.flatnonzero(np.isfinite(limit_mw))
        worst_mw = np.minimum(
            sign * box.middle_flow_mw + box.flow_radius_mw, limit_mw + uncertainty.overload_mw
        )
        if len(lines):
            limits.append(
                (1 - share) * worst_mw[lines] + sign * state[lines] <= (limit_mw - margin_mw)[lines]
            )

    imbalance_mw = np.maximum(network.by_island(box.most_mw), -network.by_island(box.least_mw))
    at_slack_mw = network.by_bus(network.slack, np.minimum(imbalance_mw, uncertainty.imbalance_mw))
    reserve_mw = (
        cp.abs(network.outflow @ state - share * box.middle_mw)
        + share * (box.most_mw - box.middle_mw)
        + (1 - share) * at_slack_mw
    )
    solved = _minimise(price @ reserve_mw, limits, "qdldl", _margin_mw(uncertainty))
    return np.asarray(reserve_mw.value) if solved else None


class _AffineRule:
    """The correction ``y = gains @ u + offset`` at some buses, with gains and offset chosen at least cost."""

    def __init__(self, uncertainty: Uncertainty, buses: Ints) -> None:
        box, network, polytope = uncertainty.box, uncertainty.box.network, Polytope(uncertainty)
        self._polytope, self._buses, self._margin_mw = polytope, buses, _margin_mw(uncertainty)
        room_mw = np.append(box.max_flow_mw - box.middle_flow_mw, box.middle_flow_mw - box.min_flow_mw)
        limited = np.isfinite(room_mw)
        factors = network.flow_changes(at_buses(buses, network.bus_count).toarray())
        self._room_mw = room_mw[limited]
        self._swings = np.vstack([polytope.flow_swings, -polytope.flow_swings])[limited]
        self._factors = np.vstack([factors, -factors])[limited]

    def reserves(self, price: Floats) -> Floats | None:
        """Reserves by bus, or None if no rule was found. Lines are guarded once they prove to need it."""
        polytope = self._polytope
        guarded = polytope.most(self._swings) > self._room_mw - self._margin_mw
        while rule := self._best(price[self._buses], guarded):
            gains, offset_mw = rule
            flow_mw = polytope.most(self._swings + self._factors @ gains) + self._factors @ offset_mw
            overloaded = flow_mw > self._room_mw
            if not overloaded.any():
                reserve_mw = np.maximum(polytope.most(gains) + offset_mw, polytope.most(-gains) - offset_mw)
                return polytope.box.network.by_bus(self._buses, reserve_mw)
            if guarded[overloaded].all():
                break
            guarded |= overloaded
        return None

    def _best(self, price: Floats, guarded: Bools) -> tuple[Floats, Floats] | None:
        polytope, network = self._polytope, self._polytope.box.network
        gains, offset_mw = cp.Variable((len(price), polytope.size)), cp.Variable(len(price))
        islands = at_buses(network.island[self._buses], network.island_count)
        limits = [
            islands @ gains == -polytope.island_swings,
            islands @ offset_mw == -polytope.middle_imbalance_mw,
        ]
        if guarded.any():
            factors = _sparse(self._factors[guarded])
            flow_mw = self._support(self._swings[guarded] + factors @ gains) + factors @ offset_mw
            limits.append(flow_mw <= self._room_mw[guarded] - self._margin_mw)
        reserve_mw = cp.maximum(self._support(gains) + offset_mw, self._support(-gains) - offset_mw)
        if not _minimise(price @ reserve_mw, limits, "faer", self._margin_mw):
            return None
        return np.asarray(gains.value), np.asarray(offset_mw.value)

    def _support(self, directions: cp.Expression) -> Any:
        """By duality, a bound on each row's largest value over the set, which minimising makes exact."""
        polytope = self._polytope
        if not len(polytope.limits):
            return cp.sum(cp.abs(directions), axis=1)
        duals = cp.Variable((directions.shape[0], len(polytope.limits)), nonneg=True)
        return duals @ polytope.limits + cp.sum(cp.abs(directions - duals @ _sparse(polytope.rows)), axis=1)


def _margin_mw(uncertainty: Uncertainty) -> float:
    """How far inside each line's limit a rule aims, which absorbs the solver's error."""
    return float(np.clip(1e-4 * max(uncertainty.imbalance_mw, uncertainty.overload_mw), 1e-6, 1e-2))


def _sparse(matrix: Floats) -> sparse.csr_array:
    return sparse.csr_array(np.where(np.abs(matrix) < 1e-11, 0.0, matrix))


def _minimise(cost: cp.Expression, limits: list[cp.Constraint], factoriser: str, margin_mw: float) -> bool:
    """Whether an answer was found that keeps the limits to within a margin. Any such rule is a cover."""
    check_deadline()
    problem = cp.Problem(cp.Minimize(cost), limits)
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    options = {
        "direct_solve_method": factoriser,
        "max_threads": 1,
        "time_limit": seconds_left(),
        **tolerances,
    }
    # Step by step, because `Problem.solve` warns on standard error of a status that is handled here.
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=options)
    solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    check_deadline()
    if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        return False
    problem.unpack(solution)
    return all(np.max(limit.violation()) <= margin_mw for limit in limits)
