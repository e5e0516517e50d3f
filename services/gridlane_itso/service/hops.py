"""Plans for drivers who mind only what their energy costs. They take a small part of a full search's time."""

from dataclasses import asdict
from functools import partial
from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.hops import LABEL, START, STATION, STOP, Hops, Scratch, plan_hops
from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.layout import Records
from gridlane_itso.assignment.network.graph import ExtendedGraph, least_km
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import checkpoint, spread

_STARTS_PER_CALL = 100


class Draws(NamedTuple):
    """What one vehicle of a pair buys at a point, for each stop."""

    pair: Ints
    point: Ints
    kwh: Floats


class HopPlanner:
    """The search from station to station, for pairs that have to charge."""

    def __init__(self, graph: ExtendedGraph, pairs: Ints, threads: int) -> None:
        """`pairs` are sorted by class, and then by origin."""
        self._graph, self._pairs, self._threads = graph, pairs, threads
        trip, vehicle = np.divmod(pairs, len(graph.vehicles))
        origins, origin = np.unique(graph.model.trips.origin[trip], return_inverse=True)
        self._hops = _hops(graph, origins, graph.by_origin.destination[trip])
        first = np.unique(vehicle * len(origins) + origin, return_index=True)[1]
        starts = np.zeros(len(first), START)
        starts["node"], starts["origin"] = origins[origin[first]], origin[first]
        starts["trips_from"], starts["trips_to"] = first, np.append(first, len(pairs))[1:]
        for number, own in enumerate(graph.vehicles):
            for key, value in asdict(own.battery).items() if own.battery else ():
                starts[key][vehicle[first] == number] = value
        self._batches = np.array_split(starts, len(starts) // _STARTS_PER_CALL + 1)

    def least(self, kwh_cost: Floats) -> Draws:
        """Each pair's cheapest plan at these costs by point, which are all above zero."""
        stations = self._hops.stations.copy()
        stations["kwh_cost"] = kwh_cost[self._graph.station_point]
        work = partial(_plan, self._hops._replace(stations=stations))
        stops = np.concatenate(spread(work, self._batches, self._threads))
        return Draws(self._pairs[stops["trip"]], self._graph.station_point[stops["station"]], stops["kwh"])


def _plan(hops: Hops, starts: Records) -> Records:
    """Call the kernel, with more room each time that it runs out."""
    trips, options = int((starts["trips_to"] - starts["trips_from"]).sum()), len(hops.options_kwh)
    small = np.empty(2 * len(hops.stations)), np.empty((options, 2)), np.empty(trips, np.int64)
    room = 4
    while True:
        checkpoint()
        labels, stops = 64 * room * options, np.empty(room * trips, STOP)
        scratch = Scratch(np.empty(labels, LABEL), np.empty(labels, ENTRY), *small, np.zeros(2, np.int64))
        if (count := plan_hops(hops, starts, scratch, stops)) != NO_ROOM:
            return stops[:count]
        room *= 4


def _hops(graph: ExtendedGraph, origins: Ints, destination: Ints) -> Hops:
    own, links = graph.model.stations, graph.model.links
    stations = np.zeros(len(own), STATION)
    stations["node"], stations["at_origin"] = [each.node for each in own], [each.at_origin for each in own]
    nodes, counts = stations["node"], [len(each.options_kwh) for each in own]
    stations["zone"] = ~graph.forward.through[nodes]
    stations["options_to"] = np.cumsum(counts)
    stations["options_from"] = stations["options_to"] - counts
    ends, end = np.unique(destination, return_inverse=True)
    km_in, km_between = np.full((len(origins), len(own)), np.inf), np.empty((len(own), len(own)))
    km_out = np.empty((len(own), len(ends)))
    for number, station in enumerate(own):
        checkpoint()
        km = least_km(graph.forward, np.array([station.node]))
        km_out[number] = km[ends]
        back = (links.head == station.node) & graph.forward.through[links.tail]
        km[station.node] = (km[links.tail[back]] + graph.km[back]).min(initial=np.inf)
        km_between[number] = np.where(stations["at_origin"], np.inf, km[nodes])
        if not station.at_origin:
            km_in[:, number] = least_km(graph.backward, np.array([station.node]))[origins]
    options_kwh = np.array([kwh for each in own for kwh in each.options_kwh], np.float64)
    return Hops(stations, options_kwh, km_in, km_between, km_out, end, ends)
