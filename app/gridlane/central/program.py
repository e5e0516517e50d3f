"""The convex programs of the central planner, over the paths known so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import Within, dual, gather, summed_by, unknowns, value
from gridlane.central.delays import Delays
from gridlane.central.parking import Parking, Schedules
from gridlane.central.power import Power
from gridlane.central.solver import minimum
from gridlane.central.traffic import Traffic
from gridlane.central.travel import Flows, Travel
from gridlane_itso.model import RoadModel
from gridlane_itso.tolls import TollRule, require_sound_building
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem, SolverError

ROUNDING = 1e-12
"""The share of the grid's cost that sums may lose. It is added to the gap."""


class Side:
    """One road operator's trips and parked groups."""

    def __init__(self, roads: RoadModel, points: Sequence[str], tolls: TollRule) -> None:
        if roads.link_sets:
            cause = "the scheme central takes no links that change with the time of day"
            raise InputError(Problem(cause, "Use --scheme admm", roads.source))
        require_sound_building(roads, tolls)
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
    savings: Floats
    """The multipliers of `Power.limits_mw`."""


class SocialProgram:
    """(22), over the paths that are known when it is made."""

    def __init__(self, sides: Sequence[Side], power: Power) -> None:
        self.sides, self.power = sides, power
        self._travels, demand_mw, constraints = _road_sides(sides)
        stores, periods = power.storage.discharge_mw.shape
        # A spare row keeps each from being empty.
        self._extra_mw = cp.Parameter((len(power.points) + 1, periods))
        self._discharge_price = cp.Parameter((stores + 1, periods))
        self._coupling = demand_mw + self._extra_mw[:-1] - power.delivered_mw == 0
        cost = power.cost + sum(side.parking.wear for side in sides) + sum(one.cost for one in self._travels)
        self.cost = cost
        if stores:
            cost += cp.sum(cp.multiply(self._discharge_price[:-1], power.storage.discharge_mw))
        congestion = [constraint for travel in self._travels for constraint in travel.congestion]
        self._solve = power.program(cost, [*constraints, *congestion, self._coupling, power.firm])

    def solve(
        self,
        extra_mw: Floats | float = 0.0,
        wider_mw: Floats | float = 0.0,
        discharge_price: Floats | float = 0.0,
    ) -> Optimum:
        """The optimum with more drawn at points, wider limits, or dollars for each MW that stores give."""
        sides, power = self.sides, self.power
        for parameter, given in ((self._extra_mw, extra_mw), (self._discharge_price, discharge_price)):
            values = np.zeros(parameter.shape)
            values[:-1] = given
            parameter.value = values
        if self._solve(wider_mw) is None:
            raise SolverError(
                "The central program is on the very edge of infeasibility. Use the scheme admm."
            )
        choices = [
            Choice(travel.flows(), side.parking.schedules(), travel.marginal_minutes())
            for travel, side in zip(self._travels, sides, strict=True)
        ]
        total_mw = sum(side.at_points @ choice.demand_mw for side, choice in zip(sides, choices, strict=True))
        prices, lmp, shadow_prices = (
            dollars / power.grid.horizon.period_hours
            for dollars in (dual(self._coupling), dual(power.balance), power.line_prices())
        )
        return Optimum(choices, np.asarray(total_mw), prices, lmp, shadow_prices, power.savings())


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
    return least - ROUNDING * abs(float(power.cost.value))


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
    """No point gives more than all its vehicles can feed back.

    From a source without limits, which would make the grid's own problem unbounded at the least error in a
    price, none takes more than they can draw, with a whole battery for each trip.
    """
    most_fed_mw = sum(side.at_points @ side.parking.most_fed_mw for side in sides)
    most_mw = sum(side.at_points @ (side.parking.most_drawn_mw + side.traffic.batteries_mw) for side in sides)
    endless = np.isinf(power.grid.output_limits_mw[1]).any()
    return Within(
        -np.asarray(most_fed_mw), power.delivered_mw, most_mw + 1 if endless else np.inf
    ).constraints
