"""The central solution as each operator's own results."""

import math

import numpy as np

from gridlane.central.power import Power
from gridlane.central.program import Optimum
from gridlane.central.traffic import KWH_PER_MWH, Traffic
from gridlane_coordinator.results import Certificate
from gridlane_ipso.results import BusResult, GeneratorResult, GridResult, LineResult, PointResult
from gridlane_itso.results import ChargingRoute, LinkResult, NodePlace, RoadResult, StationResult, Stop

SHOWN_ROUTES = 20
LEAST_SHOWN_SHARE = 1e-4
"""An interior-point solver leaves a trace of flow on every path, and of price on every limit."""
LEAST_SHADOW_PRICE = 1e-5


def travel_minutes(traffic: Traffic, optimum: Optimum) -> float:
    """Vehicle-minutes on links, in queues and while charging."""
    delays, flow = traffic.delays, optimum.paths.uses @ optimum.path_flow
    charging = delays.minutes_per_kwh @ (optimum.paths.kwh @ optimum.path_flow)
    return float(flow @ (delays.free_minutes + delays.queueing(flow)) + charging)


def road_result(traffic: Traffic, optimum: Optimum, proof: Certificate, seconds: float) -> RoadResult:
    """Flows, with the tolls and fees of (20)."""
    roads, delays = traffic.roads, traffic.delays
    names, links = roads.nodes.names, roads.links
    flow, kwh = optimum.paths.uses @ optimum.path_flow, optimum.paths.kwh @ optimum.path_flow
    queueing = delays.queueing(flow)
    minutes = delays.free_minutes + queueing
    tolls = roads.value_of_time * delays.power * queueing
    total_minutes = travel_minutes(traffic, optimum)
    travel_cost = roads.value_of_time * total_minutes
    places = np.full((len(names), 2), np.nan) if roads.nodes.xy is None else roads.nodes.xy
    return RoadResult(
        objective="system",
        converged=proof.holds,
        relative_gap=proof.road_regret / travel_cost if travel_cost else 0.0,
        solve_seconds=seconds,
        beckmann=total_minutes - flow @ (queueing * delays.power / (delays.power + 1)),
        total_minutes=total_minutes,
        travel_cost=travel_cost,
        prices=dict(zip(roads.points, optimum.prices, strict=True)),
        demand_mw=dict(zip(roads.points, optimum.demand_mw, strict=True)),
        links=tuple(
            LinkResult(
                tail=names[links.tail[at]],
                head=names[links.head[at]],
                km=links.km[at],
                capacity=links.capacity[at],
                flow=flow[at],
                minutes=minutes[at],
                toll=tolls[at],
            )
            for at in range(len(links.km))
        ),
        stations=tuple(
            StationResult(
                name=station.name,
                node=names[station.node],
                point=station.point,
                flow=flow[at],
                demand_mw=kwh[at] / KWH_PER_MWH,
                wait_minutes=minutes[at],
                fee=tolls[at],
            )
            for at, station in enumerate(roads.stations, len(links.km))
        ),
        nodes=tuple(
            NodePlace(name=name, x=_finite(x), y=_finite(y))
            for name, (x, y) in zip(names, places, strict=True)
        ),
        routes=_busiest_routes(traffic, optimum),
        note=roads.note,
    )


def grid_result(power: Power, used: tuple[str, ...], optimum: Optimum) -> GridResult:
    """The dispatch, with prices split as in (17)."""
    grid, lmp = power.grid, optimum.lmp
    ids, branches, generators = grid.buses.ids.tolist(), grid.branches, grid.generators
    energy = lmp[power.slack_of_bus]
    prices, demand_mw = (
        dict(zip(used, values, strict=True)) for values in (optimum.prices, optimum.demand_mw)
    )
    charging_mw, generation_mw = power.at_points @ optimum.demand_mw, power.at_generators @ optimum.output_mw
    limit_mw = np.where(optimum.line_mw >= 0, power.most_flow_mw, -power.least_flow_mw)
    costs, load_mw = power.generator_costs(optimum.output_mw), grid.buses.load_mw
    return GridResult(
        status="optimal",
        cost=costs.sum(),
        points=tuple(
            PointResult(
                name=point.name,
                bus=ids[point.bus],
                demand_mw=demand_mw.get(point.name, 0.0),
                max_mw=point.max_mw,
                price=(price := prices.get(point.name, lmp[point.bus])),
                energy=energy[point.bus],
                congestion=lmp[point.bus] - energy[point.bus],
                connection=price - lmp[point.bus],
            )
            for point in grid.points
        ),
        buses=tuple(
            BusResult(
                bus=bus,
                load_mw=load_mw[at],
                charging_mw=charging_mw[at],
                generation_mw=generation_mw[at],
                lmp=lmp[at],
                energy=energy[at],
                congestion=lmp[at] - energy[at],
            )
            for at, bus in enumerate(ids)
        ),
        lines=tuple(
            LineResult(
                row=row,
                from_bus=ids[branches.tail[at]],
                to_bus=ids[branches.head[at]],
                flow_mw=optimum.line_mw[at],
                limit_mw=_finite(limit_mw[at]),
                shadow_price=optimum.shadow_prices[at] * (optimum.shadow_prices[at] > LEAST_SHADOW_PRICE),
            )
            for at, row in enumerate(branches.rows.tolist())
        ),
        generators=tuple(
            GeneratorResult(
                row=row,
                bus=ids[generators.bus[at]],
                output_mw=optimum.output_mw[at],
                min_mw=_finite(generators.min_mw[at]),
                max_mw=_finite(generators.max_mw[at]),
                cost=costs[at],
            )
            for at, row in enumerate(generators.rows.tolist())
        ),
        note=grid.note,
    )


def _busiest_routes(traffic: Traffic, optimum: Optimum) -> tuple[ChargingRoute, ...]:
    roads, paths = traffic.roads, list(traffic.paths)
    charging_flow = optimum.path_flow * (optimum.paths.kwh.sum(axis=0) > 0)
    routes = []
    for column in np.argsort(-charging_flow)[:SHOWN_ROUTES]:
        number, plan = paths[column]
        cluster = traffic.clusters[number]
        if charging_flow[column] < LEAST_SHOWN_SHARE * cluster.per_hour:
            continue
        nodes, stops = [roads.nodes.names[cluster.origin]], []
        for move in plan:
            if move.kwh:
                station = roads.stations[move.resource - len(roads.links.km)]
                stops.append(Stop(station=station.name, kwh=move.kwh, position=len(nodes) - 1))
            else:
                nodes.append(roads.nodes.names[roads.links.head[move.resource]])
        flow = charging_flow[column]
        routes.append(
            ChargingRoute(vehicle=cluster.vehicle.name, flow=flow, nodes=tuple(nodes), stops=tuple(stops))
        )
    return tuple(routes)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
