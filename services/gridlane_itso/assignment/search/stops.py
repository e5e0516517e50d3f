"""Multi-criteria label setting from stop to stop, for what the guided search leaves open.

It allows for energy that earns money, and for batteries that bind at every turn. Its work grows with the
stations times the size of the network.
"""

from functools import partial

import numpy as np

from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.labels import LABEL, PROGRESS, QUERY, SearchInput, SearchState
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns, Legs, Records
from gridlane_itso.assignment.kernels.plans import ENDLESS, plan_trips
from gridlane_itso.assignment.network.graph import ExtendedGraph, least_km, range_km
from gridlane_itso.assignment.paths.columns import first_columns, new_columns
from gridlane_itso.assignment.search.chargers import Chargers, batteries
from gridlane_itso.assignment.search.guided import Left
from gridlane_itso.assignment.search.legs import EndlessLoopError, LegFinder, join_legs
from gridlane_itso.model import Battery
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import checkpoint, spread

_FIRST_LABELS = 1 << 12
_MOST_WORK_WITH_DETOURS = 5e7
_STEPS_PER_PLAN = 256


class StopPlanner:
    """What the search from stop to stop knows before any cost is. Legs start and end at terminals."""

    def __init__(self, graph: ExtendedGraph, chargers: Chargers, shortest_km: Floats, threads: int) -> None:
        """`shortest_km` is by trip."""
        self._graph, self._chargers, self._shortest_km, self._threads = graph, chargers, shortest_km, threads
        self._sites, self._terminal = chargers.sites, chargers.terminal
        self._km_out = np.empty((len(chargers.terminals), len(self._sites)))
        for site in range(len(self._sites)):
            checkpoint()
            self._km_out[:, site] = least_km(graph.forward, self._sites[site : site + 1])[chargers.terminals]
        self._home_kwh = np.bincount(chargers.node, chargers.records["most_kwh"], len(self._terminal))
        """By node: the most that a trip can buy before it sets out."""
        self._classes = batteries(graph, QUERY)
        self._longest_leg_km = max(
            _longest_leg_km(graph, own.battery) for own in graph.vehicles if own.battery
        )

    def plan(
        self, unit_cost: Floats, batches: list[Ints], below: Floats, left: Left, most_stops: int
    ) -> list[Columns]:
        """The best plan for each pair in the batches, where it costs less than `below`."""
        graph, link_cost = self._graph, unit_cost[self._graph.links]
        chargers, home, ideal = self._chargers.priced(unit_cost)
        refund_per_km = float(max(-ideal[0]["kwh_cost"], 0.0) * self._chargers.most_kwh_per_km)
        inward = LegFinder(graph.backward, link_cost, self._terminal, refund_per_km)
        outward = LegFinder(graph.forward, link_cost, self._terminal, refund_per_km)
        inbound, floor_in = self._site_legs(inward)
        outbound, floor_out = self._site_legs(outward)
        inputs = SearchInput(
            chargers=chargers,
            public=self._chargers.public,
            options_kwh=self._chargers.options_kwh,
            ideal=ideal,
            most_work=_MOST_WORK_WITH_DETOURS if inward.detours_pay else np.inf,
            most_stops=most_stops,
            inbound=inbound,
            outbound=outbound,
            direct=join_legs([]),
            floor_in=floor_in,
            floor_out=floor_out,
            km_out=self._km_out,
            floors=left.floors,
            rank=left.rank[self._chargers.terminals],
        )
        direct = LegFinder(graph.forward, link_cost, self._terminal, 0.0)
        return spread(
            partial(self._plan_batch, inputs, direct, home, below, left.lane), batches, self._threads
        )

    def _site_legs(self, finder: LegFinder) -> tuple[Legs, Floats]:
        limit_km = np.full(len(self._terminal), self._longest_leg_km)
        legs = join_legs(spread(partial(finder.legs, limit_km=limit_km), self._sites.tolist(), self._threads))
        floors = finder.floors(legs)
        own = self._terminal[self._sites], np.arange(len(self._sites))
        floors[own] = np.minimum(floors[own], 0.0)
        return legs, floors

    def _plan_batch(
        self, inputs: SearchInput, finder: LegFinder, home: Ints, below: Floats, lane: Ints, pairs: Ints
    ) -> Columns:
        """Plan some origins' pairs. An origin gets direct legs only if a trip can do without a later stop."""
        trips = self._graph.model.trips
        trip, vehicle = np.divmod(pairs, len(self._classes))
        origin, destination = trips.origin[trip], self._graph.by_origin.destination[trip]
        queries = self._classes.take(vehicle)
        queries["pair"], queries["best"], queries["home"] = pairs, below[pairs], home[origin]
        queries["origin"], queries["destination"] = self._terminal[origin], self._terminal[destination]
        queries["shortest_km"], queries["direct"], queries["lane"] = self._shortest_km[trip], -1, lane[trip]

        most_kwh = np.minimum(queries["initial_kwh"] + self._home_kwh[origin], queries["capacity_kwh"])
        reach_km = range_km(most_kwh - queries["arrive_kwh"], queries["kwh_per_km"]) * (1 + ROUNDING)
        in_reach = np.flatnonzero(queries["shortest_km"] <= reach_km)
        sources, queries["direct"][in_reach] = np.unique(origin[in_reach], return_inverse=True)
        rows = []
        for source in sources.tolist():
            own = in_reach[origin[in_reach] == source]
            rows.append(self._direct_legs(finder, source, queries[own], destination[own], reach_km[own]))
        return _run(inputs._replace(direct=join_legs(rows)), queries)

    def _direct_legs(
        self, finder: LegFinder, origin: int, queries: Records, destination: Ints, reach_km: Floats
    ) -> Legs:
        """The cheapest legs from an origin, and shorter ones for the trips that may need them."""
        cheapest = finder.legs(origin, np.full(len(self._terminal), -np.inf))
        unaided_km = range_km(queries["initial_kwh"] - queries["arrive_kwh"], queries["kwh_per_km"])
        tight = cheapest.km[cheapest.start[queries["destination"]]] > unaided_km * (1 - ROUNDING)
        if not tight.any():
            return cheapest
        return finder.legs(origin, -least_km(self._graph.backward, destination[tight], reach_km[tight]))


def _longest_leg_km(graph: ExtendedGraph, battery: Battery) -> float:
    """A full battery's range. A class that uses no energy gains nothing from taking a link twice."""
    km = range_km(battery.capacity_kwh, battery.kwh_per_km) if battery.kwh_per_km else graph.km.sum()
    return float(km) * (1 + ROUNDING)


def _run(inputs: SearchInput, queries: Records) -> Columns:
    """Call the kernel, with more room each time that it runs out."""
    labels, steps = _FIRST_LABELS, _STEPS_PER_PLAN * len(queries)
    while True:
        lists = np.zeros(2 * len(inputs.chargers), np.int64)
        state = SearchState(np.empty(labels, LABEL), np.empty(labels, ENTRY), lists, np.zeros(1, PROGRESS))
        found = new_columns(len(queries), steps, steps // 16)
        count = plan_trips(inputs, queries.copy(), state, found)
        if count == ENDLESS:
            raise EndlessLoopError
        if count != NO_ROOM:
            return first_columns(found, count)
        if state.progress[0]["full"]:
            labels *= 4
        else:
            steps *= 4
