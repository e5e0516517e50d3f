"""Paths as people read them: nodes and stops."""

import numpy as np

from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.results.records import ChargingRoute, Stop

_ROUTES_SHOWN = 50


def trace(
    graph: ExtendedGraph, columns: Columns, path: int, pair: int
) -> tuple[tuple[str, ...], tuple[Stop, ...]]:
    """The nodes and stops of one of a pair's paths."""
    model = graph.model
    nodes = [model.trips.origin[pair // len(graph.vehicles)]]
    bought = iter(columns.kwh[columns.draw_start[path] : columns.draw_start[path + 1] : 2].tolist())
    stops = []
    for step in columns.step[columns.step_start[path] : columns.step_start[path + 1]].tolist():
        if step < graph.links.stop:
            nodes.append(model.links.head[step])
        else:
            station = model.stations[step - graph.queues.start]
            stops.append(Stop(station=station.name, kwh=next(bought), position=len(nodes) - 1))
    return tuple(model.nodes.names[node] for node in nodes), tuple(stops)


def busiest_routes(assignment: Assignment) -> tuple[ChargingRoute, ...]:
    """The routes with a stop that carry the most vehicles in any one period."""
    graph, columns = assignment.store.graph, assignment.store.shelf.columns
    candidates: list[tuple[float, int, int, int]] = []
    for period, own in assignment.periods.items():
        flows = own.flows()
        stops = columns.draw_start[flows.path + 1] > columns.draw_start[flows.path]
        charging = np.flatnonzero(stops & (flows.per_hour > 0))
        busiest = charging[np.argsort(-flows.per_hour[charging], kind="stable")[:_ROUTES_SHOWN]]
        candidates += [(flows.per_hour[k], period, int(flows.path[k]), int(flows.pair[k])) for k in busiest]
    routes = []
    for flow, period, path, pair in sorted(candidates, key=lambda route: -route[0])[:_ROUTES_SHOWN]:
        nodes, visits = trace(graph, columns, path, pair)
        routes.append(
            ChargingRoute(
                vehicle=graph.vehicles[pair % len(graph.vehicles)].name,
                flow=flow,
                nodes=nodes,
                stops=visits,
                period=graph.model.horizon.number(period),
            )
        )
    return tuple(routes)
