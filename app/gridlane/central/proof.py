"""The certificate of a central solution: each operator's regret, and each point's against its own size."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import priced, value
from gridlane.central.feeders import BranchFlow, Tangent
from gridlane.central.market import Market
from gridlane.central.program import Optimum
from gridlane.central.solver import minimum
from gridlane_coordinator.certificate import SHARE_OF_BILL, allowed_gap
from gridlane_coordinator.results import Certificate
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError
from gridlane_shared.tolerances import NOISE_MW, served_within_mw

ROUNDING = 1e-12
"""The share of the grid's cost that sums may lose. It is added to the gap."""
LEAST_PRICE = 1.0
"""A point is judged as if its power cost this many $/MWh more, so free power leaves room for rounding."""


def certify(
    market: Market, optimum: Optimum, travel_regrets: Sequence[float]
) -> tuple[Certificate, list[float]]:
    """The certificate, and each road operator's regret. It overwrites the optimum in the unknowns."""
    prices, demand_mw, regrets = optimum.prices, optimum.demand_mw, []
    by_point = np.zeros(len(market.points))
    by_point[market.at_grid] = _connection_regrets(market, optimum)
    missed_mw = np.abs(value(market.delivered_mw) - demand_mw)
    for side, choice, regret in zip(market.sides, optimum.choices, travel_regrets, strict=True):
        stop_costs = side.roads.value_of_time * (
            side.traffic.delays.free_minutes[:, None] + choice.marginal_minutes
        )
        parked = side.parking.regrets(choice.schedules, side.at_points.T @ prices, stop_costs)
        regrets.append(regret + parked.sum())
        by_point += side.at_points @ parked
    size_mw = SHARE_OF_BILL * np.abs(demand_mw).max(axis=1, keepdims=True) + NOISE_MW / 10
    allowed = market.hours * np.sum((np.abs(prices) + LEAST_PRICE) * size_mw, axis=1)
    rough = (by_point > allowed) | (missed_mw > served_within_mw(demand_mw)).any(axis=1)
    feeders = np.reshape([_feeder_regrets(market, feeder, prices) for feeder in market.feeders], (-1, 2))
    proof = Certificate(
        road_regret=sum(regrets),
        grid_regret=_grid_regret(market, optimum),
        feeder_regret=feeders[:, 0].sum(),
        local_feeder_regret=feeders[:, 1].sum(),
        shortfall_mw=missed_mw.sum(axis=0).max(),
        allowed_gap=allowed_gap(prices, demand_mw, market.hours),
        open_points=tuple(market.points[at] for at in np.flatnonzero(rough)),
    )
    return proof, regrets


def _grid_regret(market: Market, optimum: Optimum) -> float:
    """Its cost less its revenue, above the least that any servable demand gives at these prices."""
    power, dollars = market.power, market.hours * optimum.prices[market.at_grid]
    cost = float(power.cost.value)
    net_cost = power.cost - priced(power.delivered_mw, dollars)
    least = power.minimum(net_cost, [*market.possible(power), power.firm])
    if least is None:
        raise SolverError("The grid's own optimum could not be found.")
    return abs(cost - float(np.sum(dollars * optimum.demand_mw[market.at_grid])) - least) + ROUNDING * abs(
        cost
    )


def _feeder_regrets(market: Market, feeder: BranchFlow, prices: Floats) -> tuple[float, float]:
    """The same for a feeder: against the relaxation, and against the model of the plans nearby."""
    dollars = market.hours * prices[market.places_of(feeder)]
    bill = market.hours * cp.sum(feeder.bought_mw @ prices[market.supply_of(feeder)])
    net_cost = feeder.cost + bill - priced(feeder.delivered_mw, dollars)
    own = float(net_cost.value)

    def regret(tangent: Tangent | None) -> float:
        second_order, constraints = feeder.model(tangent)
        least = minimum(net_cost + second_order, [*constraints, *market.possible(feeder)])
        if least is None:
            raise SolverError("A feeder's own optimum could not be found.")
        return abs(own - least)

    bound = regret(None)
    return bound, min(regret(feeder.tangent), bound) if feeder.tangent and feeder.settled else bound


def _connection_regrets(market: Market, optimum: Optimum) -> Floats:
    """What each of the grid's could earn beyond what it does, buying at its bus and selling at its price."""
    power, demand_mw = market.power, optimum.demand_mw[market.at_grid]
    margins = market.hours * (
        optimum.prices[market.at_grid] - optimum.lmp[[point.bus for point in power.points]]
    )
    price, most_mw = np.reshape([(one.expand_price, one.expand_mw) for one in power.points], (-1, 2)).T
    size_mw = np.where(np.isinf(power.max_mw), np.abs(demand_mw).max(axis=1), power.max_mw)
    per_mw = np.abs(margins).sum(axis=1)
    best = per_mw * size_mw + most_mw * np.maximum(per_mw - price, 0)
    earned = np.sum(margins * demand_mw, axis=1) - price * value(power.added_mw)[:, 0]
    return np.asarray(np.abs(best - earned))
