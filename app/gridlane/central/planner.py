"""Solves (22) over all loop-free paths, adds any detour that pays, and certifies the outcome."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridlane.central import program
from gridlane.central.algebra import value
from gridlane.central.grid_results import grid_result
from gridlane.central.plans import Tariff
from gridlane.central.power import Power
from gridlane.central.program import Choice, Optimum, Side
from gridlane.central.road_results import road_result, selfish_result
from gridlane.central.travel import travel_regret
from gridlane.results import Result, owned_result
from gridlane.scenario import Scenario
from gridlane_coordinator.certificate import allowed_gap, gap_text
from gridlane_coordinator.results import Certificate, RunResult
from gridlane_coordinator.verdicts import Missing
from gridlane_ipso.results import GridResult
from gridlane_itso.results import SelfishResult
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, SolverError

MOST_SOLVES = 200
NOISE_MW = 1e-6
FINE_SHARE = 1e-3
"""Of the allowed gap: detours that gain less than this are not worth another solve."""
NUDGE_MW = 1e-4
"""Where a point draws nothing, its price is not unique. It is then taken at a demand this much higher."""


def solve_centrally(scenario: Scenario, *, selfish: bool = False, tolls: TollRule = "all") -> Result:
    """The optimum, from one program that holds every operator's data.

    With `selfish`, the road results also hold the drivers' equilibrium without tolls at the same prices.
    """
    started, horizon = time.perf_counter(), scenario.horizon
    points = tuple(dict.fromkeys(name for roads in scenario.operators.values() for name in roads.points))
    sides = [Side(roads, points, tolls) for roads in scenario.operators.values()]
    power = Power(scenario.grid, points)
    missed_mw = _missed_mw(sides, power)
    if np.abs(missed_mw).sum() > NOISE_MW:
        return _infeasible(scenario, missed_mw)
    optimum, regrets = _optimum(sides, power)
    grid, net_cost = grid_result(power, optimum), _net_cost(power, optimum)
    proof = Certificate(
        road_regret=sum(regrets),
        shortfall_mw=np.abs(value(power.delivered_mw) - optimum.demand_mw).sum(axis=0).max(),
        grid_regret=abs(net_cost - program.least_net_cost(sides, power, optimum.prices)),
        allowed_gap=allowed_gap(optimum.prices, optimum.demand_mw, horizon.period_hours),
    )
    paths = sum(len(choice.flows.path_flow) for choice in optimum.choices)
    outcome = RunResult(
        format=2 if horizon.stated else 1,
        horizon=horizon,
        scheme="central",
        status="optimal" if proof.holds else "not_converged",
        reason=f"One program over {paths:,} paths has a gap of {gap_text(proof.gap, horizon)}.",
        rounds=0,
        gap=proof.gap,
        prices=grid.prices,
        demand_mw={point.name: point.demand_mw for point in grid.points},
        certificate=proof,
    )
    seconds, roads = time.perf_counter() - started, {}
    for name, side, choice, regret in zip(scenario.operators, sides, optimum.choices, regrets, strict=True):
        prices = side.at_points.T @ optimum.prices
        untolled = _selfish(side, choice, prices, proof.allowed_gap) if selfish else None
        own = road_result(side.traffic, choice, prices, regret, proof.holds, seconds)
        roads[name] = own.model_copy(update={"selfish": untolled})
    return owned_result(outcome, scenario.name, roads, grid)


def _optimum(sides: Sequence[Side], power: Power) -> tuple[Optimum, list[float]]:
    """Solve and search in turn. Returns each road operator's regret too."""
    for _ in range(MOST_SOLVES):
        optimum, known = program.social_optimum(sides, power), _path_count(sides)
        optimum = _at_plain_prices(sides, power, optimum)
        regrets = [
            travel_regret(side.traffic, own.flows, own.marginal_minutes, side.at_points.T @ optimum.prices)
            for side, own in zip(sides, optimum.choices, strict=True)
        ]
        allowed = allowed_gap(optimum.prices, optimum.demand_mw, power.grid.horizon.period_hours)
        if _path_count(sides) == known or sum(regrets) <= FINE_SHARE * allowed:
            break
    for index, (side, choice) in enumerate(zip(sides, optimum.choices, strict=True)):
        if np.isinf(regrets[index]):
            cause = "at the optimal prices, driving in a loop to charge would earn money"
            raise InputError(Problem(cause, "Raise the value of time or the queues", side.roads.source))
        regrets[index] += side.parking.regret(choice.schedules, side.at_points.T @ optimum.prices)
    return optimum, regrets


def _at_plain_prices(sides: Sequence[Side], power: Power, optimum: Optimum) -> Optimum:
    """The optimum with idle points at the next MW's cost, or the least that keeps a closed one empty."""
    idle = np.abs(optimum.demand_mw).max(axis=1, initial=0) < NOISE_MW
    if not idle.any():
        return optimum
    points = tuple(
        replace(point, max_mw=2 * NUDGE_MW) if point.max_mw == 0 else point for point in power.grid.points
    )
    nudged = Power(replace(power.grid, points=points), tuple(point.name for point in power.points))
    try:
        priced = program.social_optimum(sides, nudged, NUDGE_MW * idle[:, None])
    except SolverError:
        return optimum
    choices = [
        replace(choice, marginal_minutes=other.marginal_minutes)
        for choice, other in zip(optimum.choices, priced.choices, strict=True)
    ]
    return replace(priced, choices=choices, demand_mw=optimum.demand_mw)


def _selfish(side: Side, choice: Choice, prices: Floats, allowed: float) -> SelfishResult:
    traffic = Side(side.roads, side.roads.points, "none").traffic
    for _ in range(MOST_SOLVES):
        known = len(traffic.paths)
        flows, marginal_minutes = program.best_flows(traffic, prices)
        regret = travel_regret(traffic, flows, marginal_minutes, prices)
        if len(traffic.paths) == known or regret <= FINE_SHARE * allowed:
            break
    return selfish_result(traffic, choice, flows, prices, min(regret, np.finfo(float).max), regret <= allowed)


def _net_cost(power: Power, optimum: Optimum) -> float:
    revenue = power.grid.horizon.period_hours * np.sum(optimum.prices * optimum.demand_mw)
    return float(power.cost.value - revenue)


def _missed_mw(sides: Sequence[Side], power: Power) -> Floats:
    """The least shortfall by place and period, after adding every detour that lessens it."""
    for _ in range(MOST_SOLVES):
        nearest = program.least_shortfall(sides, power)
        if nearest is None:
            return program.own_load_shortfall(sides, power)
        missed_mw, slopes = nearest
        if np.abs(missed_mw).sum() <= NOISE_MW:
            break
        known = _path_count(sides)
        for side in sides:
            for period, own_slopes in enumerate((side.at_points.T @ slopes).round(6).T):
                per_kwh = own_slopes @ side.traffic.mw_per_kwh
                side.traffic.add_cheapest(Tariff(np.zeros_like(per_kwh), per_kwh), period)
        if _path_count(sides) == known:
            break
    return missed_mw


def _path_count(sides: Sequence[Side]) -> int:
    return sum(len(side.traffic.paths) for side in sides)


def _infeasible(scenario: Scenario, missed_mw: Floats) -> Result:
    horizon = scenario.horizon
    missing = Missing(horizon, np.abs(missed_mw).sum(axis=0))
    worst_mw = float(missing.by_period_mw.max())
    reason = f"No prices can help: the grid's limits are missed by {missing} at best."
    if missed_mw.max() <= NOISE_MW:
        reason = f"No prices can help: the grid has a surplus of {missing} that nothing can take up."
    outcome = RunResult(
        format=2 if horizon.stated else 1,
        horizon=horizon,
        scheme="central",
        status="infeasible",
        reason=reason,
        rounds=0,
        gap=None,
        prices={},
        demand_mw={},
        missing_mw=worst_mw,
        missing_mwh=missing.mwh,
        missing_mw_by_period=missing.by_period_mw.tolist() if horizon.stated else None,
    )
    grid = GridResult(status="infeasible", shortfall_mw=worst_mw, shortfall_mwh=missing.mwh, horizon=horizon)
    return owned_result(outcome, scenario.name, None, grid)
