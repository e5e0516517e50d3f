"""One driver's plan: the energy-aware shortest path (7)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.costs import driver_curves, minute_curves
from gridlane_itso.assignment.equilibrium import cheapest_flows
from gridlane_itso.assignment.graph import KWH_PER_MWH, ExtendedGraph
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.model import RoadModel, Trips, Vehicle
from gridlane_itso.results import PlannedStop, RoadResult, RoutePlan, Waypoint
from gridlane_itso.results.readout import trace
from gridlane_itso.service.prices import price_vector
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, suggestion


def route(
    roads: RoadModel,
    origin: str | int,
    destination: str | int,
    *,
    vehicle: str | None = None,
    prices: float | Mapping[str, float] | None = None,
    traffic: RoadResult | None = None,
) -> RoutePlan:
    """The cheapest way between two nodes for one vehicle, by default of the first class.

    The roads are empty, unless `traffic` gives a solution's flows, tolls, fees and prices.
    `prices` is in $/MWh, for all points or by point, and comes before those of `traffic`.
    """
    driver = replace(_vehicle(roads, vehicle), share=1.0)
    start, end = _node(roads, origin, "from"), _node(roads, destination, "to")
    if start == end:
        raise InputError(Problem(f'the trip starts and ends at "{origin}"', "Give two nodes", where="to"))
    trip = Trips(np.array([start]), np.array([end]), np.ones(1))
    graph = ExtendedGraph(replace(roads, trips=trip, vehicles=(driver,)))
    load, tolls = _conditions(graph, traffic)
    by_point = price_vector(roads, {} if prices is None else prices, traffic.prices if traffic else None)
    search = PathSearch(graph)
    path = cheapest_flows(search, driver_curves(graph, by_point).at(load) + tolls).columns
    if len(path.pair):
        return _describe(graph, path, minute_curves(graph).at(load), tolls, by_point)
    way = f'route from "{origin}" to "{destination}"'
    if np.isinf(search.shortest_km[0]):
        problem = Problem(f"there is no {way}", "Links are one-way, and no route passes through a zone")
    else:
        cause = f'class "{driver.name}" has no {way} within its battery\'s range'
        problem = Problem(cause, "Choose another class, or add a station on the way")
    raise InputError(replace(problem, file=roads.source))


def _vehicle(roads: RoadModel, name: str | None) -> Vehicle:
    for vehicle in roads.vehicles:
        if name in (None, vehicle.name):
            return vehicle
    names = [vehicle.name for vehicle in roads.vehicles]
    mend = suggestion(name, names) or f"Choose one of {', '.join(names)}"
    raise InputError(Problem(f'there is no class "{name}"', mend, roads.source, "vehicle"))


def _node(roads: RoadModel, node: str | int, key: str) -> int:
    names = roads.nodes.names
    if str(node) not in names:
        mend = suggestion(node, names) or "Name an end of a link"
        raise InputError(Problem(f'there is no node "{node}"', mend, roads.source, key))
    return names.index(str(node))


def _conditions(graph: ExtendedGraph, traffic: RoadResult | None) -> tuple[Floats, Floats]:
    """Each resource's load and toll."""
    load, tolls = np.zeros(graph.resources), np.zeros(graph.resources)
    if traffic:
        model, names = graph.model, graph.model.nodes.names
        ends = [
            (names[tail], names[head]) for tail, head in zip(model.links.tail, model.links.head, strict=True)
        ]
        same_links = ends == [(link.tail, link.head) for link in traffic.links]
        if not same_links or [own.name for own in model.stations] != [own.name for own in traffic.stations]:
            cause = "the run was made with other links or stations"
            raise InputError(Problem(cause, "Use the roads of that run, or run these again", model.source))
        load[graph.links] = [link.flow for link in traffic.links]
        tolls[graph.links] = [link.toll for link in traffic.links]
        load[graph.queues] = [station.flow for station in traffic.stations]
        tolls[graph.queues] = [station.fee for station in traffic.stations]
    return load, tolls


def _describe(
    graph: ExtendedGraph, path: Columns, minutes: Floats, tolls: Floats, prices: Floats
) -> RoutePlan:
    """Put times, charge and money to a path."""
    nodes, visits = trace(graph, path, 0)
    links = path.step[path.step < graph.links.stop]
    stations = path.step[path.step >= graph.links.stop] - graph.queues.start
    stops = tuple(
        PlannedStop(
            **dict(stop),
            minutes=minutes[graph.queues][station] + minutes[graph.plugs][station] * stop.kwh,
            price=prices[graph.station_point[station]],
            fee=tolls[graph.queues][station],
        )
        for stop, station in zip(visits, stations, strict=True)
    )
    total_minutes = float(minutes[links].sum()) + sum(stop.minutes for stop in stops)
    costs = {
        "time_cost": graph.model.value_of_time * total_minutes,
        "energy_cost": sum(stop.price * stop.kwh for stop in stops) / KWH_PER_MWH,
        "tolls": float(tolls[links].sum()),
        "fees": sum(stop.fee for stop in stops),
    }
    return RoutePlan(
        vehicle=graph.vehicles[0].name,
        cost=sum(costs.values()),
        **costs,
        minutes=total_minutes,
        km=graph.km[links].sum(),
        nodes=nodes,
        stops=stops,
        waypoints=_waypoints(graph.vehicles[0], nodes, graph.km[links], minutes[links], stops),
    )


def _waypoints(
    vehicle: Vehicle, nodes: tuple[str, ...], km: Floats, minutes: Floats, stops: tuple[PlannedStop, ...]
) -> tuple[Waypoint, ...]:
    battery, waypoints = vehicle.battery, []
    driven = elapsed = bought = 0.0

    def charge() -> float | None:
        return max(battery.initial_kwh + bought - battery.kwh_per_km * driven, 0.0) if battery else None

    for position, node in enumerate(nodes):
        here, arrival_kwh = [stop for stop in stops if stop.position == position], charge()
        bought += sum(stop.kwh for stop in here)
        waypoints.append(
            Waypoint(node=node, km=driven, minutes=elapsed, arrival_kwh=arrival_kwh, departure_kwh=charge())
        )
        if position < len(km):
            driven += km[position]
            elapsed += minutes[position] + sum(stop.minutes for stop in here)
    return tuple(waypoints)
