"""Small grids, and a plain angle model in cvxpy that shares no code with the solver."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from gridlane_ipso.files import load_grid
from gridlane_ipso.model import Branches, Buses, Generators, GridModel, Point
from gridlane_shared.wire import v2
from tests.support import CORRIDOR

INF = np.inf


def slow(*cases):
    """Parameters that only the slow suite runs."""
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), marks=pytest.mark.slow) for case in cases
    ]


def corridor():
    return load_grid(CORRIDOR / "grid.toml")


def line(tail, head, x=0.1, limit=INF, shift=0.0, angles=(-INF, INF)):
    return tail, head, x, shift, limit, *angles


def generator(bus, linear, quadratic=0.0, least=0.0, most=1000.0):
    return bus, least, most, quadratic, linear, 0.0


def grid(loads, lines, generators, points=(), curves=None):
    """Bus 0 is the reference, and bus i has the id 10 (i + 1). A point is (bus, max_mw)."""
    count = len(loads)
    lines, generators = np.array(lines, dtype=float).reshape(-1, 7).T, np.array(generators, dtype=float).T
    return GridModel(
        100.0,
        Buses(10 * np.arange(1, count + 1), np.array(loads, float), np.zeros(count), np.arange(count) == 0),
        Branches(np.arange(lines.shape[1]) + 1, *lines[:2].astype(int), *lines[2:]),
        Generators(
            np.arange(generators.shape[1]) + 1, generators[0].astype(int), *generators[1:], curves or {}
        ),
        tuple(Point(f"P{number}", *point) for number, point in enumerate(points)),
        reserve_price=np.full(count, 55.0),
    )


def random_grid(seed, count=6):
    """A ring with two chords, a phase shifter, mixed costs and limits that often bind."""
    rng = np.random.default_rng(seed)
    ends = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, 2), (1, count - 2)]
    lines = [line(*pair, rng.uniform(0.05, 0.3), rng.uniform(50, 90)) for pair in ends]
    lines[1] = line(1, 2, 0.2, 80, shift=0.02)
    generators = [
        generator(
            bus, rng.uniform(10, 60), rng.choice([0, 0.05, 0.2]), rng.uniform(0, 5), rng.uniform(80, 150)
        )
        for bus in (0, 2, 4)
    ]
    model = grid(rng.uniform(5, 30, count), lines, generators, [(1, 70.0), (3, 70.0), (3, 40.0)])
    return replace(model, reserve_price=rng.uniform(20, 80, count))


def flow_limits(model, injection_mw):
    """The constraints under which a vector of injections is balanced and within the ratings."""
    branches, count = model.branches, len(model.buses.ids)
    incidence = np.eye(count)[branches.tail] - np.eye(count)[branches.head]
    flow_mw = cp.multiply(
        model.base_mva / branches.reactance, incidence @ cp.Variable(count) - branches.shift_rad
    )
    return [incidence.T @ flow_mw == injection_mw, cp.abs(flow_mw) <= branches.limit_mw]


def operation(model, charging_mw):
    """The cost of serving a demand, and the constraints, of which the first is the balance."""
    generators, buses = model.generators, np.eye(len(model.buses.ids))
    output_mw = cp.Variable(len(generators.bus), bounds=[generators.min_mw, generators.max_mw])
    drawn_mw = buses[:, [point.bus for point in model.points]] @ charging_mw
    cost = generators.quadratic @ output_mw**2 + generators.linear @ output_mw + generators.constant.sum()
    return cost, flow_limits(model, buses[:, generators.bus] @ output_mw - model.buses.load_mw - drawn_mw)


def minimum(cost, limits):
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL, **tolerances)


def max_mw(model):
    return np.array([point.max_mw for point in model.points])


def named(model, values):
    """Values by point, or by point and period, as messages carry them."""
    rows = np.broadcast_to(np.transpose(values), (model.horizon.periods, len(model.points))).T
    return dict(zip(model.point_names, rows.astype(float).tolist(), strict=True))


def vector(values):
    return np.array(list(values.values())).ravel()


def demand(model, mw):
    return v2.Demand(demand_mw=named(model, mw))


def proposal(model, prices, target_mw, rho):
    parts = {"prices": prices, "target_mw": target_mw, "rho": rho}
    return v2.Proposal(tolerance=0.0, **{key: named(model, values) for key, values in parts.items()})


def outcome(model, prices, mw):
    return v2.Outcome(prices=named(model, prices), demand_mw=named(model, mw))
