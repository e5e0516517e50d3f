"""The convex programs of the central planner, over the paths known so far."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import dual, summed_by, unknowns, value
from gridlane.central.feeders import BranchFlow
from gridlane.central.market import Market
from gridlane.central.parking import Parking, Schedules
from gridlane.central.solver import minimum
from gridlane.central.traffic import Traffic
from gridlane.central.travel import Flows, Travel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError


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
    """The road side of a solution of (22), and its prices. The unknowns hold the rest for now."""

    choices: list[Choice]
    demand_mw: Floats
    """Of vehicles and of feeders, by the market's points."""
    prices: Floats
    lmp: Floats
    shadow_prices: Floats
    """By line, in $/MWh."""
    savings: Floats
    """The multipliers of `Power.limits_mw`."""


class SocialProgram:
    """(22), over the paths and with the feeders' tangents that are known when it is made."""

    def __init__(self, market: Market) -> None:
        self.market, power = market, market.power
        self._travels, demand_mw, constraints = _road_sides(market)
        stores, periods = power.storage.discharge_mw.shape
        # A spare row keeps each from being empty.
        self._extra_mw = cp.Parameter((len(market.points) + 1, periods))
        self._discharge_price = cp.Parameter((stores + 1, periods))
        self._coupling = demand_mw + self._extra_mw[:-1] + market.bought_mw - market.delivered_mw == 0
        parts: list[Travel | Parking | BranchFlow] = [
            *self._travels,
            *(side.parking for side in market.sides),
            *market.feeders,
        ]
        self.cost = objective = power.cost + sum(part.cost for part in parts)
        if stores:
            objective += cp.sum(cp.multiply(self._discharge_price[:-1], power.storage.discharge_mw))
        constraints += [constraint for travel in self._travels for constraint in travel.congestion]
        for feeder in market.feeders:
            second_order, own = feeder.model(feeder.tangent)
            objective, constraints = objective + second_order, constraints + own
        self._solve = power.program(objective, [*constraints, self._coupling, power.firm])

    def solve(
        self,
        extra_mw: Floats | float = 0.0,
        wider_mw: Floats | float = 0.0,
        discharge_price: Floats | float = 0.0,
    ) -> Optimum:
        """The optimum with more drawn at points, wider limits, or dollars for each MW that stores give."""
        sides, power = self.market.sides, self.market.power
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
        return Optimum(
            choices, total_mw + value(self.market.bought_mw), prices, lmp, shadow_prices, power.savings()
        )


def best_flows(traffic: Traffic, prices: Floats, stops: Floats) -> tuple[Flows, Floats]:
    """The trips alone at fixed prices and diaries' stops, with the marginal minutes that go with them."""
    travel = Travel(traffic, cp.Constant(stops))
    bill = cp.sum(cp.multiply(prices, travel.demand_mw)) if prices.size else 0.0
    minimum(travel.cost + traffic.roads.horizon.period_hours * bill, travel.choices + travel.congestion)
    return travel.flows(), travel.marginal_minutes()


def least_shortfall(market: Market) -> tuple[Floats, Floats] | None:
    """The MW by which the known paths miss the nearest servable demand, and the slopes of their sum.

    There are none if the grid can serve no demand at all.
    """
    power, (_, demand_mw, constraints) = market.power, _road_sides(market)
    missed_mw = unknowns(*demand_mw.shape)
    coupling = demand_mw + market.bought_mw - missed_mw - market.delivered_mw == 0
    for feeder in market.feeders:
        constraints += feeder.model(None)[1] + market.possible(feeder)
    total_mw = cp.sum(cp.abs(missed_mw)) if missed_mw.size else cp.Constant(0.0)
    if power.minimum(total_mw, [*constraints, coupling, *market.possible(power), power.firm]) is None:
        return None
    return value(missed_mw), dual(coupling)


def own_load_shortfall(market: Market) -> Floats:
    """The MW of its own load that the grid must shed, by bus and period; below zero where it must spill."""
    power = market.power
    if power.minimum(cp.sum(cp.abs(power.relief_mw)), market.possible(power)) is None:
        raise SolverError("The limits of the grid's lines contradict each other, whatever the load.")
    return value(power.relief_mw)


def _road_sides(market: Market) -> tuple[list[Travel], cp.Expression, list[cp.Constraint]]:
    """Each operator's path flows, the demand (10) of all together, and the constraints that it must meet."""
    travels = [Travel(side.traffic, side.parking.stops) for side in market.sides]
    demands: list[cp.Expression] = []
    constraints: list[cp.Constraint] = []
    for travel, side in zip(travels, market.sides, strict=True):
        demands += [summed_by(side.at_points, part.demand_mw) for part in (travel, side.parking)]
        constraints += travel.choices + side.parking.constraints
    return travels, sum(demands[1:], demands[0]), constraints
