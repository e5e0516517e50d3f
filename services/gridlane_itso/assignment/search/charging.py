"""Plans for the trips that may stop to charge, or must leave the cheapest route to save energy."""

from dataclasses import asdict
from functools import partial

import numpy as np

from gridlane_itso.assignment.graph import ExtendedGraph, least_km, range_km
from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.labels import CHARGER, LABEL, PROGRESS, QUERY, SearchInput, SearchState
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns, Legs, Records
from gridlane_itso.assignment.kernels.plans import ENDLESS, plan_trips
from gridlane_itso.assignment.paths import first_columns, new_columns, starts_of
from gridlane_itso.assignment.search.legs import EndlessLoopError, LegFinder, join_legs
from gridlane_itso.assignment.threads import spread
from gridlane_itso.model import Battery
from gridlane_shared.arrays import Floats, Ints

_FIRST_LABELS = 1 << 12
_MOST_WORK_WITH_DETOURS = 5e7
_STEPS_PER_PLAN = 256


class ChargingPlanner:
    """What the label search knows before any cost is. A terminal is a node where a leg may start or end."""

    def __init__(self, graph: ExtendedGraph, shortest_km: Floats, threads: int) -> None:
        """`shortest_km` is by trip."""
        self._graph, self._shortest_km, self._threads = graph, shortest_km, threads
        stations = graph.model.stations
        self._station = np.argsort([station.at_origin for station in stations], kind="stable")
        """By charger."""
        self._node = np.array([station.node for station in stations], np.int64)[self._station]
        self._public = sum(not station.at_origin for station in stations)
        self._sites = np.unique(self._node[: self._public])
        nodes = np.unique(np.concatenate([self._node, graph.by_origin.origin, graph.by_origin.destination]))
        self._terminal = np.full(len(graph.forward.through), -1)
        self._terminal[nodes] = np.arange(len(nodes))
        self._km_out = np.empty((len(nodes), len(self._sites)))
        for site in range(len(self._sites)):
            self._km_out[:, site] = least_km(graph.forward, self._sites[site : site + 1])[nodes]

        options = [sorted(set(stations[station].options_kwh)) for station in self._station]
        self._options_kwh = np.array([kwh for offer in options for kwh in offer], np.float64)
        self._chargers = self._describe_chargers(starts_of(np.array([*map(len, options)], np.int64)))
        self._home_kwh = np.bincount(self._node, [offer[-1] for offer in options], len(self._terminal))
        """By node: the most that a trip can buy before it sets out."""

        self._classes = np.zeros(len(graph.vehicles), QUERY)
        self._longest_leg_km = 0.0
        for query, vehicle in zip(self._classes, graph.vehicles, strict=True):
            if battery := vehicle.battery:
                for field, value in asdict(battery).items():
                    query[field] = value
                self._longest_leg_km = max(self._longest_leg_km, _longest_leg_km(graph, battery))

    def kwh_costs(self, unit_cost: Floats) -> Floats:
        """By charger, the whole cost of a kWh: the time at the plug and the energy."""
        costs: Floats = unit_cost[self._chargers["plugs"]] + unit_cost[self._chargers["point"]]
        return costs

    def without_detours(self, unit_cost: Floats) -> Floats:
        """The costs with each station's kWh made so dear that no link earns back half of what it costs."""
        graph, most_kwh_per_km = self._graph, self._classes["kwh_per_km"].max()
        uses_energy = graph.km * most_kwh_per_km > 0
        link_cost, link_kwh = unit_cost[graph.links][uses_energy], graph.km[uses_energy] * most_kwh_per_km
        lowest = -np.min(link_cost / link_kwh) / 2 if len(link_cost) else 0.0
        raised, public = unit_cost.copy(), self._chargers[: self._public]
        np.maximum.at(raised, public["point"], lowest - unit_cost[public["plugs"]])
        return raised

    def plan(self, unit_cost: Floats, batches: list[Ints], below: Floats) -> list[Columns]:
        """The best plan for each pair in the batches, where it costs less than `below`."""
        graph, link_cost = self._graph, unit_cost[self._graph.links]
        chargers, home = self._price_chargers(unit_cost)
        ideal = _ideal(chargers[: self._public])
        refund_per_km = float(max(-ideal[0]["kwh_cost"], 0.0) * self._classes["kwh_per_km"].max())
        inward = LegFinder(graph.backward, link_cost, self._terminal, refund_per_km)
        outward = LegFinder(graph.forward, link_cost, self._terminal, refund_per_km)
        inbound, floor_in = self._site_legs(inward)
        outbound, floor_out = self._site_legs(outward)
        inputs = SearchInput(
            chargers=chargers,
            public=self._public,
            options_kwh=self._options_kwh,
            ideal=ideal,
            most_work=_MOST_WORK_WITH_DETOURS if inward.detours_pay else np.inf,
            inbound=inbound,
            outbound=outbound,
            direct=join_legs([]),
            floor_in=floor_in,
            floor_out=floor_out,
            km_out=self._km_out,
        )
        direct = LegFinder(graph.forward, link_cost, self._terminal, 0.0)
        return spread(partial(self._plan_batch, inputs, direct, home, below), batches, self._threads)

    def _describe_chargers(self, option_start: Ints) -> Records:
        graph, chargers = self._graph, np.zeros(len(self._node), CHARGER)
        chargers["options_from"], chargers["options_to"] = option_start[:-1], option_start[1:]
        chargers["least_kwh"] = self._options_kwh[option_start[:-1]]
        chargers["most_kwh"] = self._options_kwh[option_start[1:] - 1]
        chargers["terminal"] = self._terminal[self._node]
        chargers["zone"] = ~graph.forward.through[self._node]
        chargers["site"] = np.searchsorted(self._sites, self._node)
        chargers["site"][self._public :] = -1
        chargers["queue"] = graph.queues.start + self._station
        chargers["plugs"] = graph.plugs.start + self._station
        chargers["point"] = graph.points.start + graph.station_point[self._station]
        return chargers

    def _price_chargers(self, unit_cost: Floats) -> tuple[Records, Ints]:
        """The chargers with their costs and their order on each node, and each node's first charger."""
        chargers = self._chargers.copy()
        chargers["stop_cost"], chargers["kwh_cost"] = unit_cost[chargers["queue"]], self.kwh_costs(unit_cost)
        order = np.lexsort((chargers["kwh_cost"], self._node))
        nodes, firsts = np.unique(self._node[order], return_index=True)
        chargers["next"][order] = np.roll(order, -1)
        chargers["next"][order[firsts - 1]] = -1
        home = np.full(len(self._terminal), -1)
        home[nodes] = order[firsts]
        return chargers, home

    def _site_legs(self, finder: LegFinder) -> tuple[Legs, Floats]:
        limit_km = np.full(len(self._terminal), self._longest_leg_km)
        legs = join_legs(spread(partial(finder.legs, limit_km=limit_km), self._sites.tolist(), self._threads))
        floors = finder.floors(legs)
        own = self._terminal[self._sites], np.arange(len(self._sites))
        floors[own] = np.minimum(floors[own], 0.0)
        return legs, floors

    def _plan_batch(
        self, inputs: SearchInput, finder: LegFinder, home: Ints, below: Floats, pairs: Ints
    ) -> Columns:
        """Plan some origins' pairs. An origin gets direct legs only if a trip can do without a later stop."""
        trips = self._graph.model.trips
        trip, vehicle = np.divmod(pairs, len(self._classes))
        origin, destination = trips.origin[trip], self._graph.by_origin.destination[trip]
        queries = self._classes.take(vehicle)
        queries["pair"], queries["best"], queries["home"] = pairs, below[pairs], home[origin]
        queries["origin"], queries["destination"] = self._terminal[origin], self._terminal[destination]
        queries["shortest_km"], queries["direct"] = self._shortest_km[trip], -1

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


def _ideal(chargers: Records) -> Records:
    ideal = np.zeros(1, CHARGER)
    for field in ("stop_cost", "kwh_cost", "least_kwh"):
        ideal[field] = chargers[field].min(initial=np.inf)
    ideal["most_kwh"] = chargers["most_kwh"].max(initial=0.0)
    return ideal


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
