"""Plans for the trips that may stop to charge, by a search whose work hardly grows with the stations.

For a few destinations at a time, it tabulates the least cost from every node for each amount of energy still
to be bought. Those floors show at once for most trips that their known plan is the best.
"""

from functools import partial

import numpy as np

from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.kernels.floors import Shortlist
from gridlane_itso.assignment.kernels.guided import LABEL, TRIP, Costs, Scratch, find_plans
from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.layout import Columns, Records
from gridlane_itso.assignment.paths import first_columns, new_columns
from gridlane_itso.assignment.search.chargers import Chargers, batteries
from gridlane_itso.assignment.search.floors import FloorTables, Shared
from gridlane_itso.assignment.threads import checkpoint, spread
from gridlane_shared.arrays import Floats, Ints

_LANES = 32
_SHORTLIST = 6
_MOST_LABELS = 1 << 18
_STEPS_PER_PLAN = 256

_TRIPS_PER_CALL = 2000
_WORK_PER_TRIP = 20_000
_WORK_PER_CALL = 2_000_000
"""Beyond these two together the floors are of little use, and the search from stop to stop takes over."""


class GuidedPlanner:
    """What the guided search knows before any cost is."""

    def __init__(self, graph: ExtendedGraph, chargers: Chargers, shortest_km: Floats, threads: int) -> None:
        """`shortest_km` is by trip."""
        self._graph, self._options_kwh = graph, chargers.options_kwh
        self._shortest_km, self._threads = shortest_km, threads
        self._classes = batteries(graph, TRIP)
        self._classes["shortest_km"] = shortest_km[np.isfinite(shortest_km)].max(initial=0.0)
        self._tables = FloorTables(graph, chargers, _most_lack_kwh(self._classes))
        self._destinations, self._place = np.unique(graph.by_origin.destination, return_inverse=True)

    def plan(self, unit_cost: Floats, pairs: Ints, below: Floats) -> tuple[list[Columns], Ints]:
        """The best plan for each of the pairs where it costs less than `below`, and the pairs left open."""
        place = self._place[pairs // len(self._classes)]
        order = np.argsort(place.astype(np.min_scalar_type(place.max())), kind="stable")
        batches = np.split(pairs[order], np.flatnonzero(np.diff(place[order] // _LANES)) + 1)
        work = partial(self._plan_batch, self._tables.shared(unit_cost), below)
        found, left = zip(*spread(work, batches, self._threads), strict=True)
        return [columns for parts in found for columns in parts], np.sort(np.concatenate(left))

    def _plan_batch(self, shared: Shared, below: Floats, pairs: Ints) -> tuple[list[Columns], Ints]:
        graph, (trip, vehicle) = self._graph, np.divmod(pairs, len(self._classes))
        trips, first = self._classes.take(vehicle), self._place[trip[0]]
        trips["pair"], trips["best"], trips["work"] = pairs, below[pairs], -1
        trips["origin"], trips["destination"] = (
            graph.model.trips.origin[trip],
            graph.by_origin.destination[trip],
        )
        trips["lane"], trips["shortest_km"] = self._place[trip] - first, self._shortest_km[trip]
        destinations = self._destinations[first : self._place[trip[-1]] + 1]
        floors = self._tables.floors(shared, destinations, _most_lack_kwh(trips))
        costs = Costs(shared.arc_cost, shared.priced.chargers, self._options_kwh, shared.priced.first)
        scratch, parts = _new_scratch(costs), []
        for some in np.array_split(trips, -(-len(trips) // _TRIPS_PER_CALL)):
            steps, budget, count = (
                _STEPS_PER_PLAN * len(some),
                _WORK_PER_CALL + _WORK_PER_TRIP * len(some),
                NO_ROOM,
            )
            while count == NO_ROOM:
                checkpoint()
                found = new_columns(len(some), steps, steps // 16)
                count, steps = (
                    find_plans(graph.forward, costs, floors, some, scratch, budget, found),
                    4 * steps,
                )
            parts.append(first_columns(found, count))
            if some["work"][-1] < 0:
                break
        return parts, pairs[trips["work"] < 0]


def _most_lack_kwh(trips: Records) -> float:
    return float(
        (trips["arrive_kwh"] + trips["kwh_per_km"] * trips["shortest_km"] - trips["initial_kwh"]).max()
    )


def _new_scratch(costs: Costs) -> Scratch:
    room = _MOST_LABELS + len(costs.arc_cost) + len(costs.options_kwh)
    lists = np.zeros(len(costs.first_charger) + 2 * len(costs.chargers), np.int64)
    shortlist = Shortlist(np.empty(_SHORTLIST + 1, np.int64), np.empty(_SHORTLIST + 1))
    return Scratch(np.empty(room, LABEL), np.empty(room, ENTRY), lists, shortlist)
