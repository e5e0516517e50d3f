"""Solves (22) over all loop-free paths, adds any detour that pays, and certifies the outcome."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gridlane.central import program
from gridlane.central.algebra import value
from gridlane.central.delays import Delays
from gridlane.central.grid_results import grid_result
from gridlane.central.market import Market, Side
from gridlane.central.plans import Tariff
from gridlane.central.program import Choice, Optimum, SocialProgram
from gridlane.central.proof import certify
from gridlane.central.road_results import road_result, selfish_result
from gridlane.central.traffic import Traffic
from gridlane.central.travel import travel_regret
from gridlane.central.values import ranked_values
from gridlane.results import Result, owned_result
from gridlane.scenario import Scenario
from gridlane_coordinator.certificate import allowed_gap, gap_text
from gridlane_coordinator.results import Certificate, RunResult, Status
from gridlane_coordinator.verdicts import Missing
from gridlane_dso.results import DsoResult
from gridlane_dso.results.readout import read_out
from gridlane_dso.results.records import PointResult as FeederPoint
from gridlane_ipso.results import GridResult
from gridlane_ipso.results.records import PointResult as GridPoint
from gridlane_itso.results import SelfishResult
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, SolverError
from gridlane_shared.horizon import Horizon
from gridlane_shared.tolerances import NOISE_MW

MOST_SOLVES = 200
FINE_SHARE = 1e-3
"""Of the allowed gap: detours that gain less than this are not worth another solve."""
NUDGE_MW = 1e-5
"""Where a point draws nothing, its price is not unique. It is then taken at a demand this much higher."""
TIE_PRICE = 1e-3
"""The $/MWh that keep a store from wasting power that is free, where nothing is gained by it."""


def solve_centrally(scenario: Scenario, *, selfish: bool = False, tolls: TollRule = "all") -> Result:
    """The optimum, from one program that holds every operator's data.

    With `selfish`, the road results also hold the drivers' equilibrium without tolls at the same prices.
    """
    started, horizon = time.perf_counter(), scenario.horizon
    market = Market(scenario, tolls)
    try:
        social, optimum, regrets = optimise(market)
    except SolverError:
        missed_mw = _missed_mw(market)
        if np.abs(missed_mw).sum() > NOISE_MW:
            return _infeasible(scenario, missed_mw)
        social, optimum, regrets = optimise(market)
    dsos, optimum = _by_exact_flow(scenario, market, optimum)
    at_grid = replace(
        optimum, prices=optimum.prices[market.at_grid], demand_mw=optimum.demand_mw[market.at_grid]
    )
    grid = grid_result(market.power, at_grid)
    proof, regrets = certify(market, optimum, regrets)
    grid = grid.model_copy(update={"values": ranked_values(social, optimum.savings)})
    status, reason = _verdict(market, optimum, proof, all(dso.within_limits for dso in dsos.values()))
    points: list[GridPoint | FeederPoint] = [
        *grid.points,
        *(one for dso in dsos.values() for one in dso.points),
    ]
    outcome = _outcome(horizon)(
        status=status,
        reason=reason,
        gap=proof.gap,
        prices={point.name: point.price for point in points},
        demand_mw={point.name: point.demand_mw for point in points},
        certificate=proof,
    )
    seconds, roads = time.perf_counter() - started, {}
    for name, side, choice, regret in zip(
        scenario.operators, market.sides, optimum.choices, regrets, strict=True
    ):
        prices = side.at_points.T @ optimum.prices
        untolled = _selfish(side, choice, prices, proof.allowed_gap) if selfish else None
        own = road_result(side, choice, prices, regret, proof.holds_locally, seconds)
        roads[name] = own.model_copy(update={"selfish": untolled})
    return owned_result(outcome, scenario.name, roads, grid, dsos)


def optimise(market: Market) -> tuple[SocialProgram, Optimum, list[float]]:
    """Column generation: solve and search in turn. Returns the regret of each operator's trips too."""
    sides = market.sides
    for _ in range(MOST_SOLVES):
        social, known = SocialProgram(market), market.path_count
        optimum = _with_ties_broken(social)
        regrets = [
            travel_regret(side.traffic, own.flows, own.marginal_minutes, side.at_points.T @ optimum.prices)
            for side, own in zip(sides, optimum.choices, strict=True)
        ]
        allowed = allowed_gap(optimum.prices, optimum.demand_mw, market.hours)
        moved = [feeder.relinearise() for feeder in market.feeders]
        if not any(moved) and (market.path_count == known or sum(regrets) <= FINE_SHARE * allowed):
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
    market, power = social.market, social.market.power
    priced = plain = social.solve()
    idle = np.abs(plain.demand_mw[market.at_grid]).max(axis=1, initial=0) < NOISE_MW
    free = plain.lmp[[store.bus for store in power.grid.storage]] > -TIE_PRICE
    wasting = free & (np.minimum(*power.storage.flows_mw()) > NOISE_MW)
    if not (idle.any() or wasting.any()):
        return plain
    if idle.any():
        extra_mw, opened_mw = np.zeros((len(market.points), 1)), np.zeros(len(power.limits_mw))
        extra_mw[market.at_grid, 0] = NUDGE_MW * idle
        opened_mw[market.at_grid] = 2 * NUDGE_MW * (idle & (power.max_mw == 0))
        with suppress(SolverError):
            priced = social.solve(extra_mw, opened_mw)
    final = social.solve(discharge_price=np.where(wasting, TIE_PRICE * market.hours, 0.0))
    choices = [
        replace(choice, marginal_minutes=other.marginal_minutes)
        for choice, other in zip(final.choices, priced.choices, strict=True)
    ]
    return replace(priced, choices=choices, demand_mw=final.demand_mw)


def _by_exact_flow(
    scenario: Scenario, market: Market, optimum: Optimum
) -> tuple[dict[str, DsoResult], Optimum]:
    """The feeders' results, and the optimum with what their exact flows buy in place of the model's."""
    results, demand_mw = {}, optimum.demand_mw - value(market.bought_mw)
    for name, feeders in market.dsos.items():
        outcomes = []
        for feeder in feeders:
            places, supply = market.places_of(feeder), market.supply_of(feeder)
            outcomes.append(feeder.outcome(demand_mw[places], optimum.prices[places], optimum.prices[supply]))
            demand_mw[supply] += outcomes[-1].service.added_mw
        results[name] = read_out(scenario.dsos[name], outcomes)
    return results, replace(optimum, demand_mw=demand_mw)


def _verdict(market: Market, optimum: Optimum, proof: Certificate, within_limits: bool) -> tuple[Status, str]:
    paths = sum(len(choice.flows.path_flow) for choice in optimum.choices)
    reason = (
        f"One program over {paths:,} paths has a gap of {gap_text(proof.gap, market.power.grid.horizon)}."
    )
    if not within_limits:
        return "not_converged", f"{reason} But the exact flow of its plan breaks a feeder's limits."
    if proof.open_points:
        return (
            "not_converged",
            f'{reason} But it is too rough for a point as small as "{proof.open_points[0]}".',
        )
    if proof.holds_locally and not proof.holds:
        cause = (
            "No small change is better, but the feeders' cone relaxation is not exact, so it proves no more."
        )
        return "locally_optimal", f"{reason} {cause}"
    return "optimal" if proof.holds else "not_converged", reason


def _selfish(side: Side, choice: Choice, prices: Floats, allowed: float) -> SelfishResult:
    traffic = Traffic(side.roads, Delays(side.roads, "none"))
    for _ in range(MOST_SOLVES):
        known = len(traffic.paths)
        flows, marginal_minutes = program.best_flows(traffic, prices, choice.flows.stops)
        regret = travel_regret(traffic, flows, marginal_minutes, prices)
        if len(traffic.paths) == known or regret <= FINE_SHARE * allowed:
            break
    return selfish_result(traffic, choice, flows, prices, min(regret, np.finfo(float).max), regret <= allowed)


def _missed_mw(market: Market) -> Floats:
    """The least shortfall by place and period, after adding every detour that lessens it."""
    for _ in range(MOST_SOLVES):
        nearest = program.least_shortfall(market)
        if nearest is None:
            return program.own_load_shortfall(market)
        missed_mw, slopes = nearest
        if np.abs(missed_mw).sum() <= NOISE_MW:
            break
        known = market.path_count
        for side in market.sides:
            for period, own_slopes in enumerate((side.at_points.T @ slopes).round(6).T):
                per_kwh = own_slopes @ side.traffic.mw_per_kwh
                side.traffic.add_cheapest(Tariff(np.zeros_like(per_kwh), per_kwh), period)
        if market.path_count == known:
            break
    return missed_mw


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
