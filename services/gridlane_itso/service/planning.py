"""One driver's plan: the energy-aware shortest path (7)."""

from dataclasses import replace

import numpy as np

from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.network.costs import driver_curves, minute_curves
from gridlane_itso.assignment.network.graph import KWH_PER_MWH, ExtendedGraph
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.model import RoadModel, Trips, Vehicle
from gridlane_itso.results import RoadResult, RoutePlan
from gridlane_itso.results.records import PlannedStop, Waypoint
from gridlane_itso.results.routes import trace
from gridlane_itso.service.prices import GivenPrices, price_table
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, suggestion


def route(
    roads: RoadModel,
    origin: str | int,
    destination: str | int,
    *,
    vehicle: str | None = None,
    prices: GivenPrices | None = None,
    traffic: RoadResult | None = None,
    period: int | None = None,
) -> RoutePlan:
    """The cheapest way between two nodes for one vehicle, by default of the first class.

    The roads are empty, unless `traffic` gives a solution's flows, tolls, fees and prices.
    `prices` is in $/MWh, for all points or by point, and comes before those of `traffic`.
    `period` is counted from 1. It is needed where the traffic or the prices differ from period to period.
    """
    if not roads.has_network:
        raise InputError(Problem("there are parked groups but no roads", "Add a network", roads.source))
    driver = replace(_vehicle(roads, vehicle), share=1.0)
    start, end = _node(roads, origin, "from"), _node(roads, destination, "to")
    if start == end:
        raise InputError(Problem(f'the trip starts and ends at "{origin}"', "Give two nodes", where="to"))
    trip = Trips(np.array([start]), np.array([end]), np.ones(1))
    graph = ExtendedGraph(replace(roads, trips=trip, trip_tables=None, vehicles=(driver,)))
    loads, charges, built = _conditions(graph, traffic)
    table = price_table(roads, {} if prices is None else prices, traffic.prices if traffic else None)
    when = _period(roads, period, np.vstack([loads, table]))
    load, tolls, by_point = loads[:, when], charges[:, when], table[:, when]
    search, dollars = PathSearch(graph), driver_curves(graph, by_point, when).enlarged(graph.queues, built)
    path = search.cheaper_paths(dollars.at(load) + tolls, np.full(1, np.inf))
    if len(path.pair):
        minutes = minute_curves(graph, when).enlarged(graph.queues, built).at(load)
        return _describe(graph, path, minutes, tolls, by_point)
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


def _period(roads: RoadModel, period: int | None, conditions: Floats) -> int:
    """The period, counted from 0. None is needed if the `conditions` are the same in all."""
    labels = roads.horizon.labels
    if period is None and roads.links_of_period is None and (conditions == conditions[:, :1]).all():
        return 0
    if period is not None and period in range(1, len(labels) + 1):
        return int(period) - 1
    cause = "traffic and prices differ by period" if period is None else f"there is no period {period}"
    mend = f"Give a period from 1 ({labels[0]}) to {len(labels)} ({labels[-1]})"
    if len(labels) == 1:
        mend = "Leave it out: the scenario has one period"
    raise InputError(Problem(cause, mend, roads.source, "period"))


def _conditions(graph: ExtendedGraph, traffic: RoadResult | None) -> tuple[Floats, Floats, Floats]:
    """Each resource's load and toll by period, and what was built at each station."""
    horizon = graph.model.horizon
    load, tolls = np.zeros((2, graph.resources, horizon.periods))
    built = np.zeros(len(graph.model.stations))
    if traffic:
        model, names = graph.model, graph.model.nodes.names
        ends = [
            (names[tail], names[head]) for tail, head in zip(model.links.tail, model.links.head, strict=True)
        ]
        same_links = ends == [(link.tail, link.head) for link in traffic.links]
        if not same_links or [own.name for own in model.stations] != [own.name for own in traffic.stations]:
            cause = "the run was made with other links or stations"
            raise InputError(Problem(cause, "Use the roads of that run, or run these again", model.source))
        if not traffic.horizon.matches(horizon):
            cause = f"the run covers {traffic.horizon}, and these roads {horizon}"
            raise InputError(Problem(cause, "Use the roads of that run, or run these again", model.source))
        load[graph.links] = horizon.array(link.flow for link in traffic.links)
        tolls[graph.links] = horizon.array(link.toll for link in traffic.links)
        load[graph.queues] = horizon.array(station.flow for station in traffic.stations)
        tolls[graph.queues] = horizon.array(station.fee for station in traffic.stations)
        added = {own.name: own.amount for own in traffic.built}
        built[:] = [added.get(station.name, 0.0) for station in model.stations]
    return load, tolls, built


def _describe(
    graph: ExtendedGraph, path: Columns, minutes: Floats, tolls: Floats, prices: Floats
) -> RoutePlan:
    """Put times, charge and money to a path."""
    nodes, visits = trace(graph, path, 0, 0)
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
