"""Reads a solution back into results, with the tolls and fees of (20)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridlane_itso.assignment.horizon.objective import tolled
from gridlane_itso.assignment.horizon.sensitivity import capacity_values
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.network.costs import dot, minute_curves
from gridlane_itso.assignment.network.graph import KWH_PER_MWH
from gridlane_itso.parked import ParkedFleets, Schedule
from gridlane_itso.results import layout
from gridlane_itso.results.fleets import diary_result, group_results, station_mw
from gridlane_itso.results.records import RoadResult, SelfishResult, StationResult
from gridlane_itso.results.routes import busiest_routes
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """What drivers and parked vehicles do at some prices, and how near to equilibrium that is."""

    assignment: Assignment
    schedule: Schedule
    prices: Floats
    """By point and period."""
    tolls: TollRule
    relative_gap: float
    converged: bool
    unsettled: Bools | bool = False
    """By station: whether a closer solve would change its value or its size."""

    def demand_mw(self) -> Floats:
        """En route and parked together, by point and period."""
        return self.assignment.demand_mw() + self.schedule.demand_mw


class Conditions:
    """The state of the roads under an assignment. Arrays are by resource and period."""

    def __init__(self, solution: Solution) -> None:
        assignment, tolls, graph = solution.assignment, solution.tolls, solution.assignment.store.graph
        self.load, hours = assignment.load(), graph.model.horizon.period_hours
        self.minutes, self.charges = np.zeros((2, *self.load.shape))
        self.beckmann = self.total_minutes = solution.schedule.plug_minutes
        dollars = graph.model.value_of_time * tolled(graph, tolls)
        for period, load in enumerate(self.load.T):
            curves = minute_curves(graph, period).enlarged(graph.queues, assignment.built)
            self.minutes[:, period] = curves.at(load)
            self.charges[:, period] = dollars * curves.externality(load)
            self.beckmann += hours * curves.area(load)
            self.total_minutes += hours * dot(load, self.minutes[:, period])
        self.travel_cost = graph.model.value_of_time * self.total_minutes


def road_result(
    solution: Solution,
    fleets: ParkedFleets,
    solve_seconds: float,
    selfish: Solution | None = None,
    charges: Floats | None = None,
) -> RoadResult:
    """Everything that the road operator may want to know about a solution.

    `charges` are the tolls and fees that drivers were set, if these did not follow their own flows.
    """
    assignment, graph = solution.assignment, solution.assignment.store.graph
    model, horizon = graph.model, graph.model.horizon
    roads = Conditions(solution)
    objective: Literal["user", "system"] = "system" if solution.tolls == "all" and charges is None else "user"
    if charges is not None:
        roads.charges = charges
    built, links = layout.built_table(model, assignment.built), graph.links
    return RoadResult(
        objective=objective,
        converged=solution.converged,
        relative_gap=solution.relative_gap,
        solve_seconds=solve_seconds,
        beckmann=roads.beckmann,
        total_minutes=roads.total_minutes,
        travel_cost=roads.travel_cost,
        prices=horizon.figures(model.points, solution.prices),
        demand_mw=horizon.figures(model.points, solution.demand_mw()),
        links=layout.link_table(
            model, flow=roads.load[links], minutes=roads.minutes[links], toll=roads.charges[links]
        ),
        stations=_stations(solution, roads, station_mw(fleets, solution.schedule)),
        nodes=layout.node_places(model.nodes),
        routes=busiest_routes(assignment),
        selfish=_selfish(selfish, _paid(solution, roads)) if selfish else None,
        note=model.note,
        credit=model.credit,
        horizon=horizon,
        parked=group_results(fleets, solution.schedule),
        diaries=diary_result(fleets, solution.schedule, solution.prices),
        wear_cost=solution.schedule.wear,
        tolls=solution.tolls,
        built=built,
        building_cost=sum(own.cost for own in built),
    )


def _stations(solution: Solution, roads: Conditions, diary_mw: Floats) -> tuple[StationResult, ...]:
    graph, built = solution.assignment.store.graph, solution.assignment.built
    value, rough = capacity_values(solution.assignment, solution.tolls)
    return layout.station_table(
        graph.model,
        flow=roads.load[graph.queues],
        demand_mw=roads.load[graph.plugs] / KWH_PER_MWH + diary_mw,
        wait_minutes=roads.minutes[graph.queues],
        fee=roads.charges[graph.queues],
        capacity=[
            own.capacity + added if own.delay_minutes and not own.at_origin else None
            for own, added in zip(graph.model.stations, built, strict=True)
        ],
        capacity_value=value,
        capacity_value_rough=rough | solution.unsettled,
    )


def _paid(solution: Solution, roads: Conditions) -> float:
    """The travel cost and the charging bill."""
    hours = solution.assignment.store.graph.model.horizon.period_hours
    return roads.travel_cost + hours * dot(solution.prices, solution.demand_mw())


def _selfish(selfish: Solution, optimum: float) -> SelfishResult:
    graph, roads = selfish.assignment.store.graph, Conditions(selfish)
    horizon = graph.model.horizon
    return SelfishResult(
        converged=selfish.converged,
        relative_gap=selfish.relative_gap,
        total_minutes=roads.total_minutes,
        travel_cost=roads.travel_cost,
        demand_mw=horizon.figures(graph.model.points, selfish.demand_mw()),
        link_flows=tuple(map(horizon.figure, roads.load[graph.links])),
        price_of_anarchy=_paid(selfish, roads) / optimum if optimum > 0 else None,
    )
