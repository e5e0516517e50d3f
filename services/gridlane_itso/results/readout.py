"""Reads flows back into results, with the tolls and fees of (20)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridlane_itso.assignment.costs import dot, driver_curves, minute_curves
from gridlane_itso.assignment.graph import KWH_PER_MWH, ExtendedGraph
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.paths import Flows
from gridlane_itso.model import Nodes
from gridlane_itso.results.records import (
    ChargingRoute,
    LinkResult,
    NodePlace,
    RoadResult,
    SelfishResult,
    StationResult,
    Stop,
)
from gridlane_shared.arrays import Floats

_ROUTES_SHOWN = 50


@dataclass(frozen=True, eq=False)
class Solution:
    """Flows at some prices, and how near to equilibrium they are."""

    flows: Flows
    prices: Floats
    relative_gap: float
    converged: bool


def optimal_tolls(graph: ExtendedGraph, flows: Flows) -> Floats:
    """By resource, the tolls and plug-in fees (20) in dollars."""
    return graph.model.value_of_time * minute_curves(graph).externality(flows.load)


def road_result(
    graph: ExtendedGraph,
    solution: Solution,
    tolls: Floats,
    objective: Literal["user", "system"],
    solve_seconds: float,
    selfish: Solution | None = None,
) -> RoadResult:
    """Everything that the road operator may want to know about a solution."""
    model, load, curves = graph.model, solution.flows.load, minute_curves(graph)
    minutes = curves.at(load)
    return RoadResult(
        objective=objective,
        converged=solution.converged,
        relative_gap=solution.relative_gap,
        solve_seconds=solve_seconds,
        beckmann=curves.area(load),
        total_minutes=dot(load, minutes),
        travel_cost=model.value_of_time * dot(load, minutes),
        prices=dict(zip(model.points, solution.prices.tolist(), strict=True)),
        demand_mw=graph.demand_mw(load),
        links=_links(graph, load, minutes, tolls),
        stations=_stations(graph, load, minutes, tolls),
        nodes=_places(model.nodes),
        routes=_busiest_routes(graph, solution.flows),
        selfish=_selfish(graph, selfish, load) if selfish else None,
        note=model.note,
    )


def trace(graph: ExtendedGraph, columns: Columns, path: int) -> tuple[tuple[str, ...], tuple[Stop, ...]]:
    """A path's nodes and stops."""
    model = graph.model
    nodes = [model.trips.origin[columns.pair[path] // len(graph.vehicles)]]
    bought = iter(columns.kwh[columns.draw_start[path] : columns.draw_start[path + 1] : 2].tolist())
    stops = []
    for step in columns.step[columns.step_start[path] : columns.step_start[path + 1]].tolist():
        if step < graph.links.stop:
            nodes.append(model.links.head[step])
        else:
            station = model.stations[step - graph.queues.start]
            stops.append(Stop(station=station.name, kwh=next(bought), position=len(nodes) - 1))
    return tuple(model.nodes.names[node] for node in nodes), tuple(stops)


def _links(graph: ExtendedGraph, load: Floats, minutes: Floats, tolls: Floats) -> tuple[LinkResult, ...]:
    links, names = graph.model.links, graph.model.nodes.names
    return tuple(
        LinkResult(
            tail=names[links.tail[link]],
            head=names[links.head[link]],
            km=links.km[link],
            capacity=links.capacity[link],
            flow=load[link],
            minutes=minutes[link],
            toll=tolls[link],
        )
        for link in range(graph.links.stop)
    )


def _stations(
    graph: ExtendedGraph, load: Floats, minutes: Floats, tolls: Floats
) -> tuple[StationResult, ...]:
    return tuple(
        StationResult(
            name=station.name,
            node=graph.model.nodes.names[station.node],
            point=station.point,
            flow=load[graph.queues][number],
            demand_mw=load[graph.plugs][number] / KWH_PER_MWH,
            wait_minutes=minutes[graph.queues][number],
            fee=tolls[graph.queues][number],
        )
        for number, station in enumerate(graph.model.stations)
    )


def _places(nodes: Nodes) -> tuple[NodePlace, ...]:
    xy = np.full((len(nodes.names), 2), np.nan) if nodes.xy is None else nodes.xy
    return tuple(
        NodePlace(name=name, x=x, y=y) if math.isfinite(x + y) else NodePlace(name=name)
        for name, (x, y) in zip(nodes.names, xy.tolist(), strict=True)
    )


def _busiest_routes(graph: ExtendedGraph, flows: Flows) -> tuple[ChargingRoute, ...]:
    charging = np.flatnonzero((np.diff(flows.columns.draw_start) > 0) & (flows.per_hour > 0))
    routes = []
    for path in charging[np.argsort(-flows.per_hour[charging], kind="stable")[:_ROUTES_SHOWN]]:
        vehicle = graph.vehicles[flows.columns.pair[path] % len(graph.vehicles)]
        nodes, stops = trace(graph, flows.columns, path)
        routes.append(
            ChargingRoute(vehicle=vehicle.name, flow=flows.per_hour[path], nodes=nodes, stops=stops)
        )
    return tuple(routes)


def _selfish(graph: ExtendedGraph, selfish: Solution, optimal_load: Floats) -> SelfishResult:
    load, dollars = selfish.flows.load, driver_curves(graph, selfish.prices)
    total_minutes = dot(load, minute_curves(graph).at(load))
    optimum = dot(optimal_load, dollars.at(optimal_load))
    return SelfishResult(
        converged=selfish.converged,
        relative_gap=selfish.relative_gap,
        total_minutes=total_minutes,
        travel_cost=graph.model.value_of_time * total_minutes,
        demand_mw=graph.demand_mw(load),
        link_flows=tuple(load[graph.links].tolist()),
        price_of_anarchy=dot(load, dollars.at(load)) / optimum if optimum > 0 else None,
    )
