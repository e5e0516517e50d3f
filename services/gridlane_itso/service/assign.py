"""The roads on their own, at fixed prices: the system optimum (12) or the drivers' equilibrium (19)."""

import math
import time
from dataclasses import replace
from typing import Literal

from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.model import RoadModel
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.results import RoadResult
from gridlane_itso.results.readout import Conditions, Solution, road_result
from gridlane_itso.service.prices import DEFAULT_PRICE, GivenPrices, price_table
from gridlane_itso.service.settling import settle
from gridlane_itso.tolls import TollRule, require_sound_building
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem

DEFAULT_GAP = 1e-10


def assign(
    roads: RoadModel,
    *,
    objective: Literal["user", "system"] = "system",
    tolls: bool = False,
    prices: GivenPrices = DEFAULT_PRICE,
    gap: float = DEFAULT_GAP,
) -> RoadResult:
    """Assign every trip of every period to routes and charging plans, to within a relative `gap`.

    `prices` is in $/MWh, for all points or by point, where it may be a list by period. Parked vehicles take
    their least bill. With `tolls`, the ``user`` objective is the drivers' equilibrium under the tolls and
    fees (20) of the system optimum. Except for ``user`` without tolls, which is that equilibrium, the
    result carries the selfish equilibrium and the price of anarchy.
    """
    if objective not in ("user", "system"):
        raise InputError(Problem(f'"{objective}" is no objective', "Use user or system", where="objective"))
    if not (math.isfinite(gap) and 0 <= gap < 1):
        raise InputError(Problem(f"{gap} is no relative gap", "Give a number from 0 to below 1", where="gap"))
    require_sound_building(roads, "none" if objective == "user" and not tolls else "all")
    table, tolerance = price_table(roads, prices), Tolerance(relative=gap)
    search, fleets, started = checked_search(roads), ParkedFleets(roads), time.perf_counter()

    def solved(
        rule: TollRule,
        start: Solution | None = None,
        built: Floats | None = None,
        charges: Floats | None = None,
    ) -> Solution:
        aim = Objective(search.graph, table, rule, charges=charges, built=built)
        found = settle(search, fleets, aim, tolerance, start, refuse_loops=True)
        return replace(found, converged=found.relative_gap <= gap)

    if objective == "user" and not tolls:
        solution = solved("none")
        return road_result(solution, fleets, time.perf_counter() - started)
    solution, charges = solved("all"), None
    built = solution.assignment.built
    if objective == "user":
        charges = Conditions(solution).charges
        drivers = solved("none", None, built, charges)
        solution = replace(drivers, tolls="all", converged=drivers.converged and solution.converged)
    seconds = time.perf_counter() - started
    return road_result(solution, fleets, seconds, solved("none", solution, built), charges)
