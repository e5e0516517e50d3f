"""The roads on their own, at fixed prices: the system optimum (12) or the drivers' equilibrium (19)."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from gridlane_itso.assignment.costs import Curves, driver_curves, system_curves
from gridlane_itso.assignment.equilibrium import Tolerance, first_flows, solve
from gridlane_itso.assignment.paths import Flows
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.assignment.warmup import load_kernels
from gridlane_itso.model import RoadModel
from gridlane_itso.results import RoadResult
from gridlane_itso.results.readout import Solution, optimal_tolls, road_result
from gridlane_itso.service.prices import DEFAULT_PRICE, price_vector
from gridlane_shared.errors import InputError, Problem

DEFAULT_GAP = 1e-10


def assign(
    roads: RoadModel,
    *,
    objective: Literal["user", "system"] = "system",
    tolls: bool = False,
    prices: float | Mapping[str, float] = DEFAULT_PRICE,
    gap: float = DEFAULT_GAP,
) -> RoadResult:
    """Assign every trip to routes and charging plans, to within a relative `gap`.

    `prices` is in $/MWh, for all points or by point. With `tolls`, the ``user`` objective is the drivers'
    equilibrium under the tolls and fees (20) of the system optimum. Except for ``user`` without tolls,
    which is that equilibrium, the result carries the selfish equilibrium and the price of anarchy.
    """
    if objective not in ("user", "system"):
        raise InputError(Problem(f'"{objective}" is no objective', "Use user or system", where="objective"))
    if not (math.isfinite(gap) and 0 <= gap < 1):
        raise InputError(Problem(f"{gap} is no relative gap", "Give a number from 0 to below 1", where="gap"))
    by_point, tolerance = price_vector(roads, prices), Tolerance(relative=gap)
    load_kernels(charging=roads.has_batteries)
    started = time.perf_counter()
    search = checked_search(roads)
    graph, start = search.graph, first_flows(search, by_point)

    def settle(flows: Flows, curves: Curves) -> Solution:
        last = solve(search, flows, curves, tolerance)
        return Solution(last.flows, by_point, last.relative_gap, last.relative_gap <= gap)

    untolled = driver_curves(graph, by_point)
    if objective == "user" and not tolls:
        solution = settle(start, untolled)
        return road_result(graph, solution, np.zeros(graph.resources), "user", time.perf_counter() - started)
    solution = settle(start, system_curves(graph, by_point))
    charges = optimal_tolls(graph, solution.flows)
    if objective == "user":
        optimum, solution = solution, settle(start, untolled.plus(charges))
        solution = replace(solution, converged=solution.converged and optimum.converged)
    seconds = time.perf_counter() - started
    return road_result(graph, solution, charges, objective, seconds, settle(solution.flows, untolled))
