"""Solves (22) over all loop-free paths, adds any detour that pays, and certifies the outcome."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gridlane.central import program
from gridlane.central.algebra import value
from gridlane.central.delays import Delays
from gridlane.central.grid_results import grid_result
from gridlane.central.plans import Tariff
from gridlane.central.power import Power
from gridlane.central.program import Choice, Optimum, Side, SocialProgram
from gridlane.central.road_results import road_result, selfish_result
from gridlane.central.traffic import Traffic
from gridlane.central.travel import travel_regret
from gridlane.central.values import ranked_values
from gridlane.results import Result, owned_result
from gridlane.scenario import Scenario
from gridlane_coordinator.certificate import SHARE_OF_BILL, allowed_gap, gap_text
from gridlane_coordinator.results import Certificate, RunResult
from gridlane_coordinator.verdicts import Missing
from gridlane_ipso.results import GridResult
from gridlane_itso.results import SelfishResult
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, SolverError
from gridlane_shared.horizon import Horizon
from gridlane_shared.tolerances import NOISE_MW, served_within_mw

MOST_SOLVES = 200
FINE_SHARE = 1e-3
"""Of the allowed gap: detours that gain less than this are not worth another solve."""
NUDGE_MW = 1e-5
"""Where a point draws nothing, its price is not unique. It is then taken at a demand this much higher."""
TIE_PRICE = 1e-3
"""The $/MWh that keep a store from wasting power that is free, where nothing is gained by it."""
LEAST_PRICE = 1.0
"""A point is judged as if its power cost this many $/MWh more, so free power leaves room for rounding."""


def solve_centrally(scenario: Scenario, *, selfish: bool = False, tolls: TollRule = "all") -> Result:
    """The optimum, from one program that holds every operator's data.

    With `selfish`, the road results also hold the drivers' equilibrium without tolls at the same prices.
    """
    started, horizon = time.perf_counter(), scenario.horizon
    points = tuple(dict.fromkeys(name for roads in scenario.operators.values() for name in roads.points))
    sides = [Side(roads, points, tolls) for roads in scenario.operators.values()]
    power = Power(scenario.grid, points)
    try:
        social, optimum, regrets = optimise(sides, power)
    except SolverError:
        missed_mw = _missed_mw(sides, power)
        if np.abs(missed_mw).sum() > NOISE_MW:
            return _infeasible(scenario, missed_mw)
        social, optimum, regrets = optimise(sides, power)
    point_regrets = _connection_regrets(power, optimum)
    for index, (side, choice) in enumerate(zip(sides, optimum.choices, strict=True)):
        parked = side.parking.regrets(choice.schedules, side.at_points.T @ optimum.prices)
        regrets[index] += parked.sum()
        point_regrets += side.at_points @ parked
    unsettled = _unsettled(power, optimum, point_regrets)
    grid, net_cost = grid_result(power, optimum), _net_cost(power, optimum)
    proof = Certificate(
        road_regret=sum(regrets),
        shortfall_mw=np.abs(value(power.delivered_mw) - optimum.demand_mw).sum(axis=0).max(),
        grid_regret=abs(net_cost - program.least_net_cost(sides, power, optimum.prices)),
        allowed_gap=allowed_gap(optimum.prices, optimum.demand_mw, horizon.period_hours),
    )
    grid = grid.model_copy(update={"values": ranked_values(social, optimum.savings)})
    paths = sum(len(choice.flows.path_flow) for choice in optimum.choices)
    reason = f"One program over {paths:,} paths has a gap of {gap_text(proof.gap, horizon)}."
    if unsettled:
        reason += f' But it is too rough for a point as small as "{unsettled[0]}".'
    outcome = _outcome(horizon)(
        status="optimal" if proof.holds and not unsettled else "not_converged",
        reason=reason,
        gap=proof.gap,
        prices=grid.prices,
        demand_mw={point.name: point.demand_mw for point in grid.points},
        certificate=proof,
    )
    seconds, roads = time.perf_counter() - started, {}
    for name, side, choice, regret in zip(scenario.operators, sides, optimum.choices, regrets, strict=True):
        prices = side.at_points.T @ optimum.prices
        untolled = _selfish(side, choice, prices, proof.allowed_gap) if selfish else None
        own = road_result(side, choice, prices, regret, proof.holds, seconds)
        roads[name] = own.model_copy(update={"selfish": untolled})
    return owned_result(outcome, scenario.name, roads, grid)


def optimise(sides: Sequence[Side], power: Power) -> tuple[SocialProgram, Optimum, list[float]]:
    """Column generation: solve and search in turn. Returns the regret of each operator's trips too."""
    for _ in range(MOST_SOLVES):
        social, known = SocialProgram(sides, power), _path_count(sides)
        optimum = _with_ties_broken(social)
        regrets = [
            travel_regret(side.traffic, own.flows, own.marginal_minutes, side.at_points.T @ optimum.prices)
            for side, own in zip(sides, optimum.choices, strict=True)
        ]
        allowed = allowed_gap(optimum.prices, optimum.demand_mw, power.grid.horizon.period_hours)
        if _path_count(sides) == known or sum(regrets) <= FINE_SHARE * allowed:
            break
    for side, regret in zip(sides, regrets, strict=True):
        if np.isinf(regret):
            cause = "at the optimal prices, driving in a loop to charge would earn money"
            raise InputError(Problem(cause, "Raise the value of time or the queues", side.roads.source))
    return social, optimum, regrets


def _with_ties_broken(social: SocialProgram) -> Optimum:
    """The optimum in which no store charges and discharges at once for no gain.

    An idle point has the next MW's cost as its price, and a closed one the least that keeps it empty.
    """
    power = social.power
    priced = plain = social.solve()
    idle = np.abs(plain.demand_mw).max(axis=1, initial=0) < NOISE_MW
    free = plain.lmp[[store.bus for store in power.grid.storage]] > -TIE_PRICE
    wasting = free & (np.minimum(*power.storage.flows_mw()) > NOISE_MW)
    if not (idle.any() or wasting.any()):
        return plain
    if idle.any():
        opened_mw = np.zeros(len(power.limits_mw))
        opened_mw[: len(idle)] = 2 * NUDGE_MW * (idle & (power.max_mw == 0))
        with suppress(SolverError):
            priced = social.solve(NUDGE_MW * idle[:, None], opened_mw)
    final = social.solve(discharge_price=TIE_PRICE * power.grid.horizon.period_hours * wasting)
    choices = [
        replace(choice, marginal_minutes=other.marginal_minutes)
        for choice, other in zip(final.choices, priced.choices, strict=True)
    ]
    return replace(priced, choices=choices, demand_mw=final.demand_mw)


def _connection_regrets(power: Power, optimum: Optimum) -> Floats:
    """What each connection could earn beyond what it does, buying at its bus and selling at its price."""
    margins = optimum.prices - optimum.lmp[[point.bus for point in power.points]]
    margins *= power.grid.horizon.period_hours
    price, most_mw = np.reshape([(one.expand_price, one.expand_mw) for one in power.points], (-1, 2)).T
    size_mw = np.where(np.isinf(power.max_mw), np.abs(optimum.demand_mw).max(axis=1), power.max_mw)
    per_mw = np.abs(margins).sum(axis=1)
    best = per_mw * size_mw + most_mw * np.maximum(per_mw - price, 0)
    earned = np.sum(margins * optimum.demand_mw, axis=1) - price * value(power.added_mw)[:, 0]
    return np.asarray(np.abs(best - earned))


def _unsettled(power: Power, optimum: Optimum, regrets: Floats) -> list[str]:
    """The points whose regret, or unserved demand, is too large for their own size."""
    hours, demand_mw = power.grid.horizon.period_hours, optimum.demand_mw
    size_mw = np.abs(demand_mw).max(axis=1, keepdims=True)
    allowed = hours * np.sum(
        (np.abs(optimum.prices) + LEAST_PRICE) * (SHARE_OF_BILL * size_mw + NOISE_MW / 10), axis=1
    )
    unserved = np.abs(value(power.delivered_mw) - demand_mw) > served_within_mw(demand_mw)
    return [power.points[at].name for at in np.flatnonzero((regrets > allowed) | unserved.any(axis=1))]


def _selfish(side: Side, choice: Choice, prices: Floats, allowed: float) -> SelfishResult:
    traffic = Traffic(side.roads, Delays(side.roads, "none"))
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


def _outcome(horizon: Horizon) -> partial[RunResult]:
    return partial(RunResult, format=horizon.format, horizon=horizon, scheme="central", rounds=0)


def _infeasible(scenario: Scenario, missed_mw: Floats) -> Result:
    horizon = scenario.horizon
    missing = Missing(horizon, np.abs(missed_mw).sum(axis=0))
    worst_mw = float(missing.by_period_mw.max())
    reason = f"No prices can help: the grid's limits are missed by {missing} at best."
    if missed_mw.max() <= NOISE_MW:
        reason = f"No prices can help: the grid has a surplus of {missing} that nothing can take up."
    outcome = _outcome(horizon)(
        status="infeasible",
        reason=reason,
        gap=None,
        prices={},
        demand_mw={},
        missing_mw=worst_mw,
        missing_mwh=missing.mwh,
        missing_mw_by_period=missing.by_period_mw.tolist() if horizon.stated else None,
    )
    grid = GridResult(status="infeasible", shortfall_mw=worst_mw, shortfall_mwh=missing.mwh, horizon=horizon)
    return owned_result(outcome, scenario.name, None, grid)
