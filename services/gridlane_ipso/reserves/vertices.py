"""Benders cuts from the uncertainty set's vertices: all of them for `exact`, a sample for `sampled`."""

import math

import numpy as np

from gridlane_ipso.market.lp import LinearProgram
from gridlane_ipso.reserves.master import MasterProblem
from gridlane_ipso.reserves.polytope import Polytope
from gridlane_ipso.reserves.uncertainty import Box, Uncertainty
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import Problem, RequestError

_MOST_BUSES = 300
_MOST_VARYING_BUSES = 12
_MOST_VERTICES = 3_000_000
"""The limit on the upper bound theorem's count, which real sets stay far below."""

_SAMPLES = 200
_SAMPLED_PASSES = 30
_UNCORRECTED_MW = 1e-8
_THICKNESS_MW = 1e-6
"""Limits are widened by this much, so that a set with no imbalance still has an inside."""


def exact(uncertainty: Uncertainty, master: MasterProblem) -> Floats:
    """The optimum of (32). What corrects every corner of the set corrects all of it."""
    network = uncertainty.box.network
    if network.bus_count > _MOST_BUSES or len(uncertainty.box.varying) > _MOST_VARYING_BUSES:
        raise _too_large("exact")
    polytope = Polytope(uncertainty)
    if _upper_bound_theorem(polytope.size, 2 * polytope.size + len(polytope.limits)) > _MOST_VERTICES:
        raise _too_large("exact")
    return _cutting_planes(
        uncertainty.box, polytope.injections(enumerate_vertices(polytope)), master, passes=math.inf
    )


def sampled(uncertainty: Uncertainty, master: MasterProblem) -> Floats:
    """A lower estimate of (32), from the corners that lie in a fixed sample of directions."""
    network = uncertainty.box.network
    if network.bus_count > _MOST_BUSES:
        raise _too_large("sampled")
    polytope = Polytope(uncertainty)
    directions = np.random.default_rng(0).normal(size=(_SAMPLES, polytope.size))
    vertices = np.array([polytope.vertex(direction) for direction in directions])
    return _cutting_planes(uncertainty.box, polytope.injections(vertices), master, passes=_SAMPLED_PASSES)


def enumerate_vertices(polytope: Polytope) -> Floats:
    """Every vertex, one in each row."""
    from scipy.spatial import HalfspaceIntersection, QhullError  # slow to load, and only `exact` needs it

    identity = np.eye(polytope.size)
    if polytope.size == 1:
        return np.array([polytope.vertex(identity[0]), polytope.vertex(-identity[0])])
    rows = np.vstack([polytope.rows, identity, -identity])
    limits = np.concatenate([polytope.limits + _THICKNESS_MW, np.ones(2 * polytope.size) + 1e-9])
    centre = _centre(rows, limits)
    # In these coordinates the set is round, however thin it was, and that keeps Qhull accurate.
    normals, stretch = np.linalg.qr(rows / (limits - rows @ centre)[:, None])
    halfspaces = np.column_stack([normals, -np.ones(len(normals))])
    try:
        found = HalfspaceIntersection(halfspaces, np.zeros(polytope.size))
    except QhullError:
        found = HalfspaceIntersection(halfspaces, np.zeros(polytope.size), qhull_options="QJ")
    vertices: Floats = centre + np.linalg.solve(stretch, found.intersections.T).T
    return vertices


def _centre(rows: Floats, limits: Floats) -> Floats:
    """A point well inside: the mean of the points that are furthest from each face."""
    free = np.full(rows.shape[1], np.inf)
    program = LinearProgram(rows[0], -free, free)
    program.add_rows(rows, np.full(len(limits), -np.inf), limits)
    points = []
    for row in rows:
        program.set_cost(row)
        points.append(program.solve())
    return np.asarray(np.mean(points, axis=0))


def _upper_bound_theorem(size: int, faces: int) -> int:
    half = size // 2
    return math.comb(faces - (size - half), half) + math.comb(faces - half - 1, size - half - 1)


def _cutting_planes(box: Box, injections_mw: Floats, master: MasterProblem, passes: float) -> Floats:
    """Solve (31), adding the row of a (θ, η) whenever the reserves so far leave a corner uncorrected."""
    network, correction = box.network, _correction_program(box)
    reserve_mw = np.zeros(network.bus_count)
    settled = False
    while not settled and passes > 0:
        settled, passes = True, passes - 1
        for injection_mw in injections_mw:
            correction.set_bounds(injection_mw - reserve_mw, injection_mw + reserve_mw)
            uncorrected_mw = correction.solve()[network.bus_count :].sum()
            if uncorrected_mw > _UNCORRECTED_MW:
                worth = np.abs(correction.reduced_costs()[: network.bus_count])
                master.add(worth, uncorrected_mw + worth @ reserve_mw)
                before_mw, reserve_mw = reserve_mw, master.cheapest_mw
                settled = settled and np.array_equal(before_mw, reserve_mw)
    return reserve_mw


def _correction_program(box: Box) -> LinearProgram:
    """(34), as the least total violation. The unknowns are corrected injections and then violations."""
    network = box.network
    lines = np.flatnonzero(np.isfinite(box.min_flow_mw) | np.isfinite(box.max_flow_mw))
    rows = np.vstack(
        [np.arange(network.island_count)[:, None] == network.island, network.shift_factors(lines)]
    )
    violations = np.hstack([np.eye(len(rows)), -np.eye(len(rows))])
    cost = np.append(np.zeros(network.bus_count), np.ones(2 * len(rows)))
    program = LinearProgram(cost, np.zeros(len(cost)), np.full(len(cost), np.inf))
    balance = np.zeros(network.island_count)
    program.add_rows(
        np.hstack([rows, violations]),
        np.append(balance, (box.min_flow_mw - network.idle_flow_mw)[lines]),
        np.append(balance, (box.max_flow_mw - network.idle_flow_mw)[lines]),
    )
    return program


def _too_large(method: str) -> RequestError:
    cause = f"this grid is too large for {method} reserves"
    return RequestError(Problem(cause, 'Use the method "conservative", which covers a grid of any size'))
