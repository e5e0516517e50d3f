"""The convex programs of the central planner, over the paths known so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import Within, dual, gather, minimum, summed_by, unknowns, value
from gridlane.central.delays import Delays
from gridlane.central.parking import Parking, Schedules
from gridlane.central.power import Power
from gridlane.central.traffic import Traffic
from gridlane.central.travel import Flows, Travel
from gridlane_itso.model import RoadModel
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, SolverError

COST_ACCURACY = 1e-9
"""The share of the generation cost by which a solve may be off; it is added to the gap."""


class Side:
    """One road operator's trips and parked groups."""

    def __init__(self, roads: RoadModel, points: Sequence[str], tolls: TollRule) -> None:
        if roads.link_sets:
            cause = "the scheme central takes no links that change with the time of day"
            raise InputError(Problem(cause, "Use --scheme admm", roads.source))
        self.roads = roads
        self.traffic = Traffic(roads, Delays(roads, tolls))
        self.parking = Parking(roads)
        self.at_points = gather([points.index(name) for name in roads.points], len(points))
        """From its own points to those of all operators."""


@dataclass(frozen=True, eq=False)
class Choice:
    """What one road operator does at the optimum."""

    flows: Flows
    schedules: Schedules
    marginal_minutes: Floats

    @property
    def demand_mw(self) -> Floats:
        """By its own points."""
        return self.flows.demand_mw + self.schedules.demand_mw


@dataclass(frozen=True, eq=False)
class Optimum:
    """The road side of a solution of (22), and its prices. `Power` holds the rest until its next solve."""

    choices: list[Choice]
    demand_mw: Floats
    prices: Floats
    lmp: Floats
    shadow_prices: Floats
    """By line, in $/MWh."""


def social_optimum(sides: Sequence[Side], power: Power, extra_mw: Floats | float = 0.0) -> Optimum:
    """Solve (22), with `extra_mw` more drawn at each point. The known paths must allow a servable demand."""
    travels, demand_mw, constraints = _road_sides(sides)
    coupling = demand_mw + extra_mw - power.delivered_mw == 0
    cost = power.cost + sum(one.cost + side.parking.wear for one, side in zip(travels, sides, strict=True))
    congestion = [constraint for travel in travels for constraint in travel.congestion]
    if power.minimum(cost, [*constraints, *congestion, coupling, power.firm]) is None:
        raise SolverError("The central program is on the very edge of infeasibility. Use the scheme admm.")
    choices = [
        Choice(travel.flows(), side.parking.schedules(), travel.marginal_minutes())
        for travel, side in zip(travels, sides, strict=True)
    ]
    total_mw = sum(side.at_points @ choice.demand_mw for side, choice in zip(sides, choices, strict=True))
    multipliers = dual(coupling), dual(power.balance), power.line_limits.worth()
    hours = power.grid.horizon.period_hours
    return Optimum(choices, np.asarray(total_mw), *(dollars / hours for dollars in multipliers))


def best_flows(traffic: Traffic, prices: Floats) -> tuple[Flows, Floats]:
    """The trips alone at fixed prices, with the marginal minutes that go with them."""
    travel = Travel(traffic)
    bill = cp.sum(cp.multiply(prices, travel.demand_mw)) if prices.size else 0.0
    minimum(travel.cost + traffic.roads.horizon.period_hours * bill, travel.choices + travel.congestion)
    return travel.flows(), travel.marginal_minutes()


def least_shortfall(sides: Sequence[Side], power: Power) -> tuple[Floats, Floats] | None:
    """The MW by which the known paths miss the nearest servable demand, and the slopes of their sum.

    There are none if the grid can serve no demand at all.
    """
    _, demand_mw, constraints = _road_sides(sides)
    missed_mw = unknowns(*demand_mw.shape)
    coupling = demand_mw - missed_mw - power.delivered_mw == 0
    total_mw = cp.sum(cp.abs(missed_mw)) if missed_mw.size else cp.Constant(0.0)
    if power.minimum(total_mw, [*constraints, coupling, *_possible(sides, power), power.firm]) is None:
        return None
    return value(missed_mw), dual(coupling)


def own_load_shortfall(sides: Sequence[Side], power: Power) -> Floats:
    """The MW of its own load that the grid must shed, by bus and period; below zero where it must spill."""
    if power.minimum(cp.sum(cp.abs(power.relief_mw)), _possible(sides, power)) is None:
        raise SolverError("The limits of the grid's lines contradict each other, whatever the load.")
    return value(power.relief_mw)


def least_net_cost(sides: Sequence[Side], power: Power, prices: Floats) -> float:
    """A lower bound on the grid's cost less its revenue at these prices, over all servable demands."""
    revenue = cp.sum(cp.multiply(prices, power.delivered_mw)) if prices.size else 0.0
    net_cost = power.cost - power.grid.horizon.period_hours * revenue
    least = power.minimum(net_cost, [*_possible(sides, power), power.firm])
    if least is None:
        raise SolverError("The grid's own optimum could not be found.")
    return least - COST_ACCURACY * abs(float(power.cost.value))


def _road_sides(sides: Sequence[Side]) -> tuple[list[Travel], cp.Expression, list[cp.Constraint]]:
    """Each operator's path flows, the demand (10) of all together, and the constraints that it must meet."""
    travels = [Travel(side.traffic) for side in sides]
    demands: list[cp.Expression] = []
    constraints: list[cp.Constraint] = []
    for travel, side in zip(travels, sides, strict=True):
        demands += [summed_by(side.at_points, part.demand_mw) for part in (travel, side.parking)]
        constraints += travel.choices + side.parking.constraints
    return travels, sum(demands[1:], demands[0]), constraints


def _possible(sides: Sequence[Side], power: Power) -> list[cp.Constraint]:
    """No point gives more than all its vehicles can feed back."""
    most_fed_mw = sum(side.at_points @ side.parking.most_fed_mw for side in sides)
    return Within(-np.asarray(most_fed_mw), power.delivered_mw, np.inf).constraints
