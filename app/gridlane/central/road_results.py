"""The central solution as a road operator's own results."""

from copy import copy

import numpy as np

from gridlane.central.fleet_results import diary_result, group_results
from gridlane.central.market import Side
from gridlane.central.program import Choice, best_flows
from gridlane.central.traffic import KWH_PER_MWH, Traffic
from gridlane.central.travel import Flows
from gridlane_itso.results import RoadResult, SelfishResult, layout
from gridlane_itso.results.records import ChargingRoute, Stop
from gridlane_shared.arrays import Floats

SHOWN_ROUTES = 20
LEAST_SHOWN_SHARE, LEAST_USE = 1e-4, 1e-6
"""Of a path's trips, and of a station's capacity: an interior-point solver leaves a trace of flow on each."""
CAPACITY_STEP = 0.01
"""The share of a station's capacity over which a difference is taken."""


def travel_minutes(traffic: Traffic, flows: Flows) -> float:
    """Vehicle-minutes on links, in queues and while charging, over the horizon."""
    delays = traffic.delays
    minutes = delays.free_minutes[:, None] + delays.queueing(flows.flow, flows.added)
    per_hour = np.sum(flows.flow * minutes) + np.sum(delays.minutes_per_kwh @ flows.kwh)
    return traffic.roads.horizon.period_hours * float(per_hour)


def road_result(
    side: Side, choice: Choice, prices: Floats, regret: float, converged: bool, seconds: float
) -> RoadResult:
    """Flows, with the tolls and fees of (20). The prices are those at the operator's own points."""
    roads, traffic, delays, flows = side.roads, side.traffic, side.traffic.delays, choice.flows
    horizon, links = roads.horizon, slice(len(roads.links.km))
    queues = list(range(links.stop, links.stop + len(roads.stations)))
    queueing = delays.queueing(flows.flow, flows.added)
    minutes = delays.free_minutes[:, None] + queueing
    tolls = roads.value_of_time * (delays.tolled * delays.power)[:, None] * queueing
    total_minutes = travel_minutes(traffic, flows) + choice.schedules.plug_minutes
    travel_cost = roads.value_of_time * total_minutes
    caused_minutes = (delays.power / (delays.power + 1)) @ (flows.flow * queueing).sum(axis=1)
    diaries_mw = side.parking.at_queues @ (side.parking.mw_per_kwh * choice.schedules.drawn_kwh)
    capacity = delays.capacity + flows.added
    saved_minutes = delays.power * (flows.flow * queueing).sum(axis=1) / capacity
    used = flows.flow.max(axis=1) > LEAST_USE * capacity
    saved = roads.value_of_time * horizon.period_hours * saved_minutes * used
    rough = (saved > 0) & (not delays.tolled[delays.congested].all())
    built = layout.built_table(roads, flows.added[queues])
    return RoadResult(
        objective="system" if delays.tolls == "all" else "user",
        converged=converged,
        relative_gap=regret / travel_cost if travel_cost else 0.0,
        solve_seconds=seconds,
        beckmann=total_minutes - horizon.period_hours * caused_minutes,
        total_minutes=total_minutes,
        travel_cost=travel_cost,
        prices=horizon.figures(roads.points, prices),
        demand_mw=horizon.figures(roads.points, choice.demand_mw),
        links=layout.link_table(roads, flow=flows.flow[links], minutes=minutes[links], toll=tolls[links]),
        stations=layout.station_table(
            roads,
            flow=flows.flow[queues],
            demand_mw=(flows.kwh / KWH_PER_MWH + diaries_mw)[queues],
            wait_minutes=minutes[queues],
            fee=tolls[queues],
            capacity=[capacity[at] if delays.delay_minutes[at] else None for at in queues],
            capacity_value=[
                _rerouted_value(side, prices, flows.stops, at) if rough[at] else saved[at] for at in queues
            ],
            capacity_value_rough=rough[queues],
        ),
        nodes=layout.node_places(roads.nodes),
        routes=_busiest_routes(traffic, flows),
        note=roads.note,
        horizon=horizon,
        parked=group_results(side.parking, choice.schedules),
        diaries=diary_result(side.parking, choice.schedules, prices),
        wear_cost=choice.schedules.wear,
        credit=roads.credit,
        tolls=delays.tolls,
        built=built,
        building_cost=sum(one.cost for one in built),
    )


def _rerouted_value(side: Side, prices: Floats, stops: Floats, resource: int) -> float:
    """What a unit of capacity saves once drivers without every toll have answered it, by differences."""
    traffic, capacity, spent = copy(side.traffic), side.traffic.delays.capacity, []
    step = CAPACITY_STEP * capacity * (np.arange(len(capacity)) == resource)
    for changed in (capacity - step, capacity + step):
        traffic.delays = copy(traffic.delays)
        traffic.delays.capacity = changed
        spent.append(_spent(traffic, best_flows(traffic, prices, stops)[0], prices))
    return float((spent[0] - spent[1]) / (2 * step[resource]))


def _spent(traffic: Traffic, flows: Flows, prices: Floats) -> float:
    """The travel cost and the charging bill."""
    bill = traffic.roads.horizon.period_hours * float(np.sum(prices * flows.demand_mw))
    return traffic.roads.value_of_time * travel_minutes(traffic, flows) + bill


def selfish_result(
    traffic: Traffic, choice: Choice, selfish: Flows, prices: Floats, regret: float, converged: bool
) -> SelfishResult:
    """The drivers' equilibrium without tolls, beside what they do at the optimum."""
    roads, horizon = traffic.roads, traffic.roads.horizon
    spent, least = (_spent(traffic, flows, prices) for flows in (selfish, choice.flows))
    total_minutes = travel_minutes(traffic, selfish) + choice.schedules.plug_minutes
    return SelfishResult(
        converged=converged,
        relative_gap=regret / abs(spent) if spent else 0.0,
        total_minutes=total_minutes,
        travel_cost=roads.value_of_time * total_minutes,
        demand_mw=horizon.figures(roads.points, selfish.demand_mw + choice.schedules.demand_mw),
        link_flows=tuple(map(horizon.figure, selfish.flow[: len(roads.links.km)])),
        price_of_anarchy=spent / least if least > 0 else None,
    )


def _busiest_routes(traffic: Traffic, flows: Flows) -> tuple[ChargingRoute, ...]:
    roads, paths = traffic.roads, list(traffic.paths)
    charging_flow = flows.path_flow * (flows.paths.kwh.sum(axis=0) > 0)[:, None]
    routes = []
    for place in np.argsort(-charging_flow, axis=None)[:SHOWN_ROUTES].tolist():
        column, period = divmod(place, roads.horizon.periods)
        number, plan = paths[column]
        cluster, flow = traffic.clusters[number], charging_flow[column, period]
        if flow <= LEAST_SHOWN_SHARE * traffic.per_hour[number, period]:
            continue
        nodes, stops = [roads.nodes.names[cluster.origin]], []
        for move in plan:
            if move.kwh:
                station = roads.stations[move.resource - len(roads.links.km)]
                stops.append(Stop(station=station.name, kwh=move.kwh, position=len(nodes) - 1))
            else:
                nodes.append(roads.nodes.names[roads.links.head[move.resource]])
        routes.append(
            ChargingRoute(
                vehicle=cluster.vehicle.name,
                flow=flow,
                nodes=tuple(nodes),
                stops=tuple(stops),
                period=roads.horizon.number(period),
            )
        )
    return tuple(routes)
