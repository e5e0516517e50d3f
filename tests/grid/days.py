"""Small days with every kind of device, and a plain model of them that shares no code with the solver."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.sparse.csgraph import connected_components

from gridlane_ipso.model import CostCurve, DcLine, Security, Series, Store
from gridlane_shared.horizon import Horizon
from tests.grid.builders import INF, random_grid


def over(model, periods, minutes=60, load=None, **changes):
    """A model with [time], whose load follows these factors."""
    demand_mw = np.outer(model.buses.demand_mw, np.ones(periods) if load is None else load)
    return replace(model, horizon=Horizon(periods, minutes), series=Series(demand_mw), **changes)


def secured(model, rating_scale=1.0):
    return replace(
        model, security=Security(np.arange(len(model.branches.rows)), rating_scale * model.branches.limit_mw)
    )


def random_day(seed, periods=5):
    """Odd seeds have quarter hours and relaxed commitment, and every third one builds and has outages."""
    rng, model = np.random.default_rng(seed), random_grid(seed)
    generators = replace(
        model.generators,
        linear=model.generators.linear * [1, 1, 0],
        quadratic=model.generators.quadratic * [1, 1, 0],
        constant=rng.uniform(0, 400, 3) * [1, 1, 0],
        curves={2: CostCurve((0, 20, 60, 150), (rng.uniform(0, 900), 1000, 3200, 9500))},
        ramp_mw_per_h=np.array([rng.uniform(20, 60), INF, rng.uniform(20, 60)]),
        co2_t_per_mwh=rng.uniform(0, 1, 3),
    )
    room_mw = 15.0 * (seed % 3 == 0)
    day = over(
        replace(model, generators=generators),
        periods,
        15 if seed % 2 else 60,
        rng.uniform(0.5, 1.6, periods),
        commitment="relaxed" if seed % 2 else None,
        co2_price=20.0,
        unserved_price=500.0,
        storage=(Store("A", 1, 15, 20, 0.9, room_mw, 3.0), Store("B", 5, 10, 8)),
        dc_lines=(DcLine(1, 0, 3, 2, 25, 0.5, 0.03),),
        points=(
            replace(model.points[0], max_mw=10.0, expand_mw=room_mw, expand_price=9.0),
            *model.points[1:],
        ),
    )
    most_mw = generators.max_mw[:, None] * np.vstack(
        [np.ones(periods), rng.uniform(0, 1, (2, periods)) ** 0.3]
    )
    day = replace(day, series=replace(day.series, max_mw=most_mw))
    return secured(day, 1.1) if seed % 3 == 0 else day


def states(model):
    """The lines in service and their ratings: intact, and after each outage that does not split the grid."""
    branches, count = model.branches, len(model.buses.ids)

    def islands(kept):
        joined = np.zeros((count, count))
        joined[branches.tail[kept], branches.head[kept]] = 1
        return connected_components(joined, directed=False)[0]

    every = np.arange(len(branches.rows))
    yield every, branches.limit_mw
    for lost in model.security.outages if model.security else ():
        if islands(kept := every[every != lost]) == islands(every):
            yield kept, model.security.rating_mw[kept]


def plain_day(model, charging_mw):
    """The dollars for serving a demand by point and period, and the constraints."""
    periods, hours, buses = model.horizon.periods, model.horizon.period_hours, np.eye(len(model.buses.ids))
    output_mw, hourly, limits = _generation(model)
    shed_mw = cp.Variable(model.load_mw.shape, bounds=[0, model.load_mw])
    cost = hours * (hourly + model.unserved_price * cp.sum(shed_mw))
    injection_mw = buses[:, model.generators.bus] @ output_mw + shed_mw - model.load_mw
    for number, point in enumerate(model.points):
        added = cp.Variable(bounds=[0, point.expand_mw])
        limits.append(cp.abs(charging_mw[number]) <= point.max_mw + added)
        injection_mw -= cp.outer(buses[point.bus], charging_mw[number])
        cost += point.expand_price * added
    for store in model.storage:
        power_mw, level = cp.Variable((2, periods), nonneg=True), cp.Variable(periods + 1, nonneg=True)
        size_mw = store.mw + cp.Variable(bounds=[0, store.expand_mw])
        gain = hours * (store.efficiency * power_mw[0] - power_mw[1] / store.efficiency)
        limits += [cp.diff(level) == gain, level[0] == level[-1], cp.sum(power_mw, axis=0) <= size_mw]
        limits.append(level <= size_mw * store.mwh / store.mw)
        injection_mw += cp.outer(buses[store.bus], power_mw[1] - power_mw[0])
        cost += store.expand_price * (size_mw - store.mw)
    for link in model.dc_lines:
        sent_mw = cp.Variable(periods, bounds=[link.min_mw, link.max_mw])
        injection_mw += cp.outer(buses[link.head], (1 - link.loss_share) * sent_mw - link.loss_mw)
        injection_mw -= cp.outer(buses[link.tail], sent_mw)
    branches = model.branches
    for kept, rating_mw in states(model):
        incidence = (buses[branches.tail] - buses[branches.head])[kept]
        angles = incidence @ cp.Variable(model.load_mw.shape) - branches.shift_rad[kept, None]
        flow_mw = np.diag(model.base_mva / branches.reactance[kept]) @ angles
        limits += [incidence.T @ flow_mw == injection_mw, cp.abs(flow_mw) <= rating_mw[:, None]]
    return cost, limits


def _generation(model):
    """Relaxed commitment is written as the share of each unit that is on, and not as an envelope."""
    generators, most_mw, periods = model.generators, model.series.max_mw, model.horizon.periods
    output_mw = cp.Variable(most_mw.shape)
    on = cp.Variable(most_mw.shape, bounds=[0 if model.commitment else 1, 1])
    limits = [output_mw <= most_mw, output_mw <= cp.multiply(on, generators.max_mw[:, None])]
    least_mw = (
        generators.min_mw[:, None] if model.commitment else np.minimum(generators.min_mw[:, None], most_mw)
    )
    limits.append(output_mw >= cp.multiply(on, least_mw))
    cost = cp.sum((generators.linear + model.co2_price * generators.co2_t_per_mwh) @ output_mw)
    cost += cp.sum(generators.constant @ on)
    for unit in np.flatnonzero(generators.quadratic):
        squares = [cp.quad_over_lin(output_mw[unit, t] / 100, on[unit, t]) for t in range(periods)]
        cost += 1e4 * generators.quadratic[unit] * cp.sum(squares)
    for unit, curve in generators.curves.items():
        slopes = np.diff(curve.dollars) / np.diff(curve.mw)
        offsets = curve.dollars[1:] - slopes * curve.mw[1:]
        cost += cp.sum(cp.max(cp.outer(slopes, output_mw[unit]) + cp.outer(offsets, on[unit]), axis=0))
    slow = np.isfinite(generators.ramp_mw_per_h)
    step_mw = generators.ramp_mw_per_h[slow, None] * model.horizon.period_hours
    return output_mw, cost, [*limits, cp.abs(cp.diff(output_mw[slow], axis=1)) <= step_mw]


def least(cost, limits):
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-9)
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL, canon_backend="SCIPY", **tolerances)
