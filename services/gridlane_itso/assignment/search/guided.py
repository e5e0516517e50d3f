"""A* label setting for the trips that may stop to charge. Its work hardly grows with the stations.

For a few destinations at a time, it tabulates the least cost from every node for each amount of energy still
to be bought. Those floors show at once for most trips that their known plan is the best.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.floors import Shortlist, StopFloors
from gridlane_itso.assignment.kernels.guided import LABEL, TRIP, Costs, Scratch, find_plans
from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.labels import CHARGER
from gridlane_itso.assignment.kernels.layout import Columns, Records
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import first_columns, new_columns
from gridlane_itso.assignment.search.chargers import Chargers, batteries
from gridlane_itso.assignment.search.floors import FloorTables, Shared, join_lanes
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import checkpoint, spread

_MOST_LANES = 32
_TABLE_BYTES = 100e6
"""On a large network, fewer destinations share a sweep, so that a thread's floors take no more."""

_SHORTLIST = 6
_MOST_LABELS = 1 << 18
_STEPS_PER_PLAN = 256

_TRIPS_PER_CALL = 2000
_WORK_PER_TRIP = 300
_WORK_PER_CALL = 500_000
"""With its share of what the legs would take, this is the work at which the search from stop to stop wins."""


class Left(NamedTuple):
    """Pairs that are left to the search from stop to stop, with floors for it."""

    pairs: Ints
    lane: Ints
    """By trip, or -1 if there are no floors."""
    floors: StopFloors
    rank: Ints

    @classmethod
    def unguided(cls, graph: ExtendedGraph, pairs: Ints) -> "Left":
        """Pairs for which there are no floors."""
        flat, deep, trips = np.empty((0, 0)), np.empty((0, 0, 0)), len(graph.model.trips.origin)
        floors = StopFloors(1.0, np.zeros(1, CHARGER), flat, flat, flat, deep, deep)
        return cls(pairs, np.full(trips, -1), floors, np.zeros(len(graph.forward.through), np.int64))


class GuidedPlanner:
    """What the guided search knows before any cost is."""

    def __init__(self, graph: ExtendedGraph, chargers: Chargers, shortest_km: Floats, threads: int) -> None:
        """`shortest_km` is by trip."""
        self._graph, self._options_kwh = graph, chargers.options_kwh
        self._shortest_km, self._threads = shortest_km, threads
        self._classes = batteries(graph, TRIP)
        self._classes["shortest_km"] = shortest_km[np.isfinite(shortest_km)].max(initial=0.0)
        self._tables = FloorTables(graph, chargers, _most_lack_kwh(self._classes))
        lane_bytes = 8 * len(graph.forward.through) * (self._tables.levels(_most_lack_kwh(self._classes)) + 2)
        self._lanes = int(np.clip(_TABLE_BYTES / lane_bytes, 1, _MOST_LANES))
        self._destinations, self._place = np.unique(graph.by_origin.destination, return_inverse=True)
        self._leg_work = _leg_work(len(chargers.sites), len(graph.km))

    def plan(self, unit_cost: Floats, pairs: Ints, below: Floats) -> tuple[list[Columns], Left | None]:
        """The best plan for each of the pairs where it costs less than `below`, and the pairs left open."""
        place = self._place[pairs // len(self._classes)]
        order = np.argsort(place.astype(np.min_scalar_type(place.max())), kind="stable")
        batches = np.split(pairs[order], np.flatnonzero(np.diff(place[order] // self._lanes)) + 1)
        budget = _WORK_PER_TRIP + self._leg_work // len(pairs)
        work = partial(self._plan_batch, self._tables.shared(unit_cost), below, budget)
        outcomes = spread(work, batches, self._threads)
        found = [columns for parts, _ in outcomes for columns in parts]
        left = [own for _, own in outcomes if own]
        if not left:
            return found, None
        lane, lanes = np.full(len(self._place), -1), 0
        for trips, floors in left:
            lane[trips["pair"] // len(self._classes)] = lanes + trips["lane"]
            lanes += len(floors.km_from)
        pairs = np.sort(np.concatenate([trips["pair"] for trips, _ in left]))
        return found, Left(pairs, lane, join_lanes([floors for _, floors in left]), self._tables.rank)

    def _plan_batch(
        self, shared: Shared, below: Floats, work_per_trip: int, pairs: Ints
    ) -> tuple[list[Columns], tuple[Records, StopFloors] | None]:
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
                _WORK_PER_CALL + work_per_trip * len(some),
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
        left = trips[trips["work"] < 0]
        return parts, (left, floors.stops) if len(left) else None


def _leg_work(sites: int, links: int) -> int:
    """About what it takes to find all legs. Those between two nodes grow in number with their length."""
    return int(sites * links**1.5)


def _most_lack_kwh(trips: Records) -> float:
    return float(
        (trips["arrive_kwh"] + trips["kwh_per_km"] * trips["shortest_km"] - trips["initial_kwh"]).max()
    )


def _new_scratch(costs: Costs) -> Scratch:
    room = _MOST_LABELS + len(costs.arc_cost) + len(costs.options_kwh)
    lists = np.zeros(len(costs.first_charger) + 2 * len(costs.chargers), np.int64)
    shortlist = Shortlist(np.empty(_SHORTLIST + 1, np.int64), np.empty(_SHORTLIST + 1), np.empty(_SHORTLIST))
    return Scratch(np.empty(room, LABEL), np.empty(room, ENTRY), lists, shortlist)
