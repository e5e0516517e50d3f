"""What one more unit of a station's capacity truly saves, once drivers have changed their plans.

This is the sensitivity analysis of a traffic equilibrium (Tobin and Friesz, 1988), in adjoint form. The
equilibrium's response to costs is symmetric, so one response to a small toll serves all stations.
"""

import numpy as np

from gridlane_itso.assignment.horizon.objective import tolled
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.kernels.shifts import Model, add_changes, excess_cost
from gridlane_itso.assignment.network.costs import minute_curves
from gridlane_itso.assignment.network.expansion import Expansion
from gridlane_itso.assignment.period.groups import Groups
from gridlane_itso.assignment.period.projected_newton import gradient_projection
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Bools, Floats

_NUDGE = 1e-4
"""The share of the missing tolls that is charged. It is so small that no path in use runs empty."""

_GOAL = 1e-7
_MOST_SWEEPS = 2000
_NOTHING = 1e-4
"""A smaller share of a value, or of a point's demand, is what the response leaves unsettled."""

_SETTLED = 0.01


def capacity_values(assignment: Assignment, tolls: TollRule) -> tuple[Floats, Bools]:
    """By station, the dollars that one more unit saves at fixed prices, and whether that is only rough.

    It is rough if drivers' new plans move MW between points, since prices would then change too.
    So it is where diaries join the queues, since they are held still.
    """
    graph, load = assignment.store.graph, assignment.load()
    building, charged = Expansion(graph, minute_curves(graph)), tolled(graph, tolls)
    direct = building.value(load, assignment.built)
    if tolls == "all" or not direct.any():
        return direct, np.zeros(len(direct), np.bool_)
    response, settled = _response_to_tolls(assignment, charged)
    felt = charged[graph.queues] * minute_curves(graph).power[graph.queues] + 1
    value = building.value(
        load, assignment.built, load[graph.queues] + felt[:, None] * response[graph.queues]
    )
    moves_mw = (np.abs(response[graph.points]) > _NOTHING * load[graph.points]).any()
    return np.where(np.abs(value) > _NOTHING * direct, value, 0.0), (direct > 0) & (
        moves_mw or not settled or assignment.diary_stops.any()
    )


def unsettled(assignment: Assignment, closer: Assignment) -> Bools:
    """By station, whether a closer solve changes its value or its capacity, against its own size."""
    graph = assignment.store.graph
    curves = minute_curves(graph)
    building, queues = Expansion(graph, curves), curves.part(graph.queues)
    value, better = (building.value(own.load(), own.built) for own in (assignment, closer))
    at_capacity = graph.model.horizon.hours * graph.model.value_of_time * queues.power * queues.rise
    revalued = np.abs(value - better) > _SETTLED * better + _NOTHING * at_capacity
    return revalued | (np.abs(assignment.built - closer.built) > _SETTLED * (queues.capacity + closer.built))


def _response_to_tolls(assignment: Assignment, charged: Bools) -> tuple[Floats, bool]:
    """The derivative of each load in the share of the missing tolls that is charged, and if it converged."""
    graph, load = assignment.store.graph, assignment.load()
    response, settled = np.zeros(load.T.shape), True
    for period, own in assignment.periods.items():
        curves = minute_curves(graph, period).enlarged(graph.queues, assignment.built)
        flows = own.flows()
        groups = Groups(flows.only(flows.per_hour > 0))
        toll, flow = _NUDGE * ~charged * curves.externality(load[:, period]), groups.flow.copy()
        model = Model(toll, curves.marginal(charged).slope(load[:, period]), np.zeros(len(toll)))
        goal = _GOAL * float(toll @ load[:, period])
        if excess_cost(groups.choices, flow, toll) > goal:
            settled &= gradient_projection(groups.choices, model, flow, goal, _MOST_SWEEPS) < _MOST_SWEEPS
            add_changes(groups.choices, (flow - groups.flow) / _NUDGE, response[period])
    return response.T, settled
