"""Solves (22) over all loop-free paths, adds any detour that pays, and certifies the outcome."""

import time

import numpy as np

from gridlane.central import program
from gridlane.central.plans import Tariff
from gridlane.central.power import Power
from gridlane.central.readback import grid_result, road_result, travel_minutes
from gridlane.central.traffic import Traffic
from gridlane.results import Result, owned_result
from gridlane.scenario import Scenario
from gridlane_coordinator.certificate import allowed_gap, gap_text
from gridlane_coordinator.results import Certificate, RunResult
from gridlane_ipso.results import GridResult
from gridlane_shared.errors import InputError, Problem

MOST_SOLVES = 200
NOISE_MW = 1e-6
FINE_SHARE = 1e-3
"""Of the allowed gap: detours that gain less than this are not worth another solve."""


def solve_centrally(scenario: Scenario) -> Result:
    """The social optimum, from one program that holds both operators' data."""
    started = time.perf_counter()
    traffic = Traffic(scenario.roads)
    power = Power(scenario.grid, scenario.roads.points)
    missing_mw = _missing_mw(traffic, power)
    if missing_mw > NOISE_MW:
        return _infeasible(scenario, missing_mw)
    for _ in range(MOST_SOLVES):
        optimum = program.social_optimum(traffic, power)
        known = len(traffic.paths)
        road_regret = _road_regret(traffic, optimum)
        allowed = allowed_gap(optimum.prices, optimum.demand_mw)
        if len(traffic.paths) == known or road_regret <= FINE_SHARE * allowed:
            break
    if np.isinf(road_regret):
        cause = "at the optimal prices, driving in a loop to charge would earn money"
        raise InputError(Problem(cause, "Raise the value of time or the queues", scenario.roads.source))

    net_cost = power.generator_costs(optimum.output_mw).sum() - optimum.prices @ optimum.demand_mw
    proof = Certificate(
        road_regret=road_regret,
        grid_regret=abs(net_cost - program.least_net_cost(power, optimum.prices)),
        shortfall_mw=abs(
            optimum.output_mw.sum() - scenario.grid.buses.load_mw.sum() - optimum.demand_mw.sum()
        ),
        allowed_gap=allowed_gap(optimum.prices, optimum.demand_mw),
    )
    grid = grid_result(power, scenario.roads.points, optimum)
    outcome = RunResult(
        scheme="central",
        status="optimal" if proof.holds else "not_converged",
        reason=f"One program over {optimum.path_flow.size:,} paths has a gap of {gap_text(proof.gap)}.",
        rounds=0,
        gap=proof.gap,
        prices=grid.prices,
        demand_mw={point.name: point.demand_mw for point in grid.points},
        certificate=proof,
    )
    roads = road_result(traffic, optimum, proof, time.perf_counter() - started)
    return owned_result(outcome, scenario.name, roads, grid)


def _road_regret(traffic: Traffic, optimum: program.Optimum) -> float:
    """The roads' cost less its Lagrangian bound. The search behind the bound adds its paths to `traffic`."""
    delays, value_of_time = traffic.delays, traffic.roads.value_of_time
    tariff = Tariff(
        per_use=value_of_time * (delays.free_minutes + optimum.marginal_minutes),
        per_kwh=value_of_time * delays.minutes_per_kwh + optimum.prices @ traffic.mw_per_kwh,
    )
    cheapest = traffic.add_cheapest(tariff)
    if cheapest is None:
        return np.inf
    bound = cheapest + value_of_time * delays.least_queueing_less(optimum.marginal_minutes)
    cost = value_of_time * travel_minutes(traffic, optimum) + float(optimum.prices @ optimum.demand_mw)
    return max(cost - bound, 0.0)


def _missing_mw(traffic: Traffic, power: Power) -> float:
    """The least shortfall, after adding every detour that lessens it."""
    for _ in range(MOST_SOLVES):
        nearest = program.least_shortfall(traffic, power)
        if nearest is None:
            return program.own_load_shortfall(power)
        missing_mw, slopes = nearest
        if missing_mw <= NOISE_MW:
            break
        known = len(traffic.paths)
        per_kwh = slopes.round(6) @ traffic.mw_per_kwh
        traffic.add_cheapest(Tariff(np.zeros_like(per_kwh), per_kwh))
        if len(traffic.paths) == known:
            break
    return missing_mw


def _infeasible(scenario: Scenario, missing_mw: float) -> Result:
    outcome = RunResult(
        scheme="central",
        status="infeasible",
        reason=f"No prices can help: the grid's limits are missed by {missing_mw:,.2f} MW at best.",
        rounds=0,
        gap=None,
        prices={},
        demand_mw={},
        missing_mw=missing_mw,
    )
    return owned_result(
        outcome, scenario.name, None, GridResult(status="infeasible", shortfall_mw=missing_mw)
    )
