"""One solve of all of an operator's vehicles: the trips on its roads, its parked groups and its diaries."""

import numpy as np

from gridlane_itso.assignment.horizon.column_generation import ColumnGeneration
from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.network.costs import dot
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.parked import ParkedFleets, Schedule
from gridlane_itso.results.readout import Solution
from gridlane_shared.arrays import Floats


def settle(
    search: PathSearch,
    fleets: ParkedFleets,
    objective: Objective,
    tolerance: Tolerance,
    start: Solution | None = None,
    *,
    fixed: Schedule | None = None,
    refuse_loops: bool = False,
    skip_searches: bool = False,
) -> Solution:
    """The least of the objective. The fleets keep a `fixed` schedule, or else take their best.

    They take turns with the trips wherever they share a penalty or a queue.
    """
    prices, penalty, hours = objective.prices, objective.penalty, fleets.model.horizon.period_hours
    tied = fleets.join_queues or bool(penalty and fleets.model.has_fleets)
    schedule = fixed or (start.schedule if start and tied else fleets.cheapest(prices))

    def answer(state: Assignment) -> tuple[Floats, Floats]:
        nonlocal schedule
        if not fixed:
            rho = penalty.rho if penalty else np.zeros(prices.shape)
            seen = prices + rho * (state.demand_mw() - penalty.target_mw) if penalty else prices
            dollars = tolerance.allowed(hours * dot(np.abs(prices), np.abs(schedule.demand_mw)))
            queues = objective.queues(state) if fleets.join_queues else None
            schedule = fleets.step(seen, rho, schedule, dollars, queues)
        return schedule.demand_mw, schedule.stops

    objective = objective.sharing_with(answer) if tied else objective
    solver = ColumnGeneration(
        search, objective, tolerance, refuse_loops=refuse_loops, skip_searches=skip_searches
    )
    last = solver.solve(start.assignment if start else None)
    return Solution(last.assignment, schedule, prices, objective.tolls, last.relative_gap, last.converged)
