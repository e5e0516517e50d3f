"""The convex programs of the central planner, over the paths known so far."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import cvxpy as cp
import numpy as np

from gridlane.central.power import Power
from gridlane.central.traffic import Incidence, Traffic
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError

ACCURACIES = (1e-12, 1e-10, 1e-8)
"""Tried in turn. The certificate is computed afterwards, so a rougher solve shows as a larger gap."""
STEP_FRACTIONS = (0.99, 0.7)
"""Shorter steps get the solver past the corners at which power cones stall it."""
COST_ACCURACY = 1e-9
"""The share of the generation cost by which a solve may be off; it is added to the gap."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solution of (22) with its multipliers."""

    paths: Incidence
    path_flow: Floats
    demand_mw: Floats
    prices: Floats
    marginal_minutes: Floats
    """What one more vehicle adds to all queueing, by link and station."""
    output_mw: Floats
    line_mw: Floats
    lmp: Floats
    shadow_prices: Floats


def social_optimum(traffic: Traffic, power: Power) -> Optimum:
    """Solve (22). The known paths must allow a demand that the grid can serve."""
    delays, paths = traffic.delays, traffic.incidence()
    value_of_time = traffic.roads.value_of_time
    share, path_flow, demand_mw = _path_flows(traffic, paths)
    capacity = delays.capacity[delays.congested]
    utilisation = cp.Variable(len(capacity))

    free_minutes = delays.free_minutes @ paths.uses + delays.minutes_per_kwh @ paths.kwh
    travel_cost = value_of_time * (free_minutes @ path_flow + delays.total_queueing(utilisation))
    loading = cp.multiply(1 / capacity, paths.uses[delays.congested] @ path_flow) <= utilisation
    coupling = demand_mw - power.delivered_mw == 0
    constraints = [paths.clusters @ share == 1, loading, coupling, power.firm, *power.constraints]
    if _minimum(travel_cost + power.cost, constraints) is None:
        raise SolverError("The central program is on the very edge of infeasibility. Use the scheme admm.")

    marginal_minutes = np.zeros(len(delays.power))
    marginal_minutes[delays.congested] = np.maximum(_dual(loading), 0) / capacity / value_of_time
    shares = np.maximum(_value(share), 0)
    flows = shares * (paths.clusters.T @ (traffic.per_hour / (paths.clusters @ shares)))
    return Optimum(
        paths=paths,
        path_flow=flows,
        demand_mw=traffic.mw_per_kwh @ (paths.kwh @ flows),
        prices=_dual(coupling),
        marginal_minutes=marginal_minutes,
        output_mw=_value(power.output_mw),
        line_mw=_value(power.flow_mw),
        lmp=_dual(power.balance),
        shadow_prices=power.shadow_prices(),
    )


def least_shortfall(traffic: Traffic, power: Power) -> tuple[float, Floats] | None:
    """The fewest MW by which the known paths miss a servable demand, and its slope by point.

    There is none if the grid can serve no demand at all.
    """
    paths = traffic.incidence()
    share, _, demand_mw = _path_flows(traffic, paths)
    missed_mw = cp.Variable(len(traffic.roads.points))
    coupling = demand_mw - missed_mw - power.delivered_mw == 0
    constraints = [paths.clusters @ share == 1, coupling, power.delivered_mw >= 0, power.firm]
    least = _minimum(cp.sum(cp.abs(missed_mw)), constraints + power.constraints)
    return None if least is None else (least, _dual(coupling))


def own_load_shortfall(power: Power) -> float:
    """The MW of its own load that the grid must shed, or of output that it must spill."""
    least = _minimum(cp.sum(cp.abs(power.shed_mw)), [power.delivered_mw >= 0, *power.constraints])
    if least is None:
        raise SolverError("The limits of the grid's lines contradict each other, whatever the load.")
    return least


def least_net_cost(power: Power, prices: Floats) -> float:
    """A lower bound on the generation cost less the revenue at these prices, over all servable demands."""
    constraints = [power.delivered_mw >= 0, power.firm, *power.constraints]
    least = _minimum(power.cost - prices @ power.delivered_mw, constraints)
    if least is None:
        raise SolverError("The grid's own optimum could not be found.")
    return least - COST_ACCURACY * abs(float(power.cost.value))


def _path_flows(traffic: Traffic, paths: Incidence) -> tuple[cp.Variable, cp.Expression, cp.Expression]:
    """Each path's share of its cluster, its vehicles per hour, and the demand (10) that they make."""
    share = cp.Variable(len(traffic.paths), nonneg=True)
    path_flow = cp.multiply(paths.clusters.T @ traffic.per_hour, share)
    return share, path_flow, (traffic.mw_per_kwh @ paths.kwh) @ path_flow


def _minimum(objective: cp.Expression, constraints: Sequence[cp.Constraint]) -> float | None:
    problem = cp.Problem(cp.Minimize(objective), [each for each in constraints if each.size])
    for accuracy, fraction in product(ACCURACIES, STEP_FRACTIONS):
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(cp.CLARABEL, max_step_fraction=fraction, **tolerances)
        except cp.SolverError:
            continue
        if problem.status == cp.OPTIMAL:
            return float(problem.value)
        if problem.status == cp.INFEASIBLE:
            return None
    raise SolverError(f"The central program ended as {problem.status or 'failed'}. Use the scheme admm.")


def _value(variable: cp.Variable) -> Floats:
    return np.asarray(variable.value, dtype=float) if variable.size else np.zeros(0)


def _dual(constraint: cp.Constraint) -> Floats:
    return np.asarray(constraint.dual_value, dtype=float).ravel() if constraint.size else np.zeros(0)
