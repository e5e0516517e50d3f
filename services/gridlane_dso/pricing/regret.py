"""A feeder's share of the certificate: what it could save by moving away from a demand at given prices.

The best that it could do is bounded from below by the Lagrangian dual, so the bound holds for the true AC
problem however roughly the multipliers were found. Figures are in dollars an hour until the end.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlane_dso.pricing.linear import Linearisation, Pricing
from gridlane_dso.pricing.quadratic import solve_dual
from gridlane_dso.pricing.serving import Service
from gridlane_dso.pricing.step import Terms, best_sales, newton_block
from gridlane_shared.arrays import Bools, Floats

TRIFLE = 5e-6
"""A bound that may be loose by less than this share of the bill is not improved."""
ROUNDING = 1e-8
"""The share of the bill that is added for the error of the flow and its adjoint."""
SMALL_CHANGES = 1e-2
"""What keeps a change small: a curvature of this share of the mean price over the feeder's MW."""
MOST_PASSES = 10


class Judgement(NamedTuple):
    """In dollars for the horizon, with the multipliers that explain the prices."""

    regret: float
    local_regret: float
    pricing: Pricing


class _Bound(NamedTuple):
    """A floor under the least net cost, and how much lower it is for each of two causes."""

    value: float
    mismatch: float
    """Because the prices are not quite the marginal ones."""
    concavity: float
    """Because the problem is not convex."""


def judge(service: Service, used: Bools, prices: Floats, start: Pricing) -> Judgement:
    """The regret of a service. `start` has the supply prices, and a guess at the multipliers."""
    if (service.carried < 1).any():
        return Judgement(np.inf, np.inf, start)
    limits, demand_mw = service.limits, service.demand_mw
    terms = Terms(used, prices, demand_mw, np.zeros(prices.shape))
    bill = float(np.abs(prices * demand_mw).sum())
    own_cost = float(service.costs.sum()) / limits.hours
    net_cost = own_cost + float(start.supply @ service.added_mw - (prices * demand_mw).sum())
    trifle = TRIFLE * max(bill, 1.0)

    bound, pricing = _dual_bound(start, terms), start
    convex = bound.concavity <= trifle
    if convex and bound.mismatch > trifle:
        found = best_sales([start], [terms], None, MOST_PASSES)[0].pricing
        if (better := _dual_bound(found, terms)).value > bound.value:
            bound, pricing = better, found
    local = regret = max(net_cost - bound.value + _leaning(service, pricing), 0.0) + ROUNDING * bill
    if not convex:
        local, pricing = _local_regret(service, terms, start)
        local += own_cost + _leaning(service, pricing)
    return Judgement(regret * limits.hours, min(max(local, 0.0), regret) * limits.hours, pricing)


def _leaning(service: Service, pricing: Pricing) -> float:
    """Twice what a demand saves by passing limits: once to undo that, and once to show it as a gap."""
    return 2 * float(pricing.multipliers @ np.maximum(pricing.linear.rows.of(service.beyond), 0))


def _dual_bound(pricing: Pricing, terms: Terms) -> _Bound:
    linear, limits = pricing.linear, pricing.linear.limits
    envelope = limits.envelope(terms.used)
    cuts = linear.cuts(limits.limit, envelope)
    claimed = np.bincount(linear.group, pricing.multipliers * cuts.stretch, len(limits.room))
    overdrawn = np.isinf(limits.room) & (claimed > limits.price)
    affordable = np.divide(limits.price, claimed, out=np.ones(len(claimed)), where=overdrawn)
    valid = replace(pricing, multipliers=pricing.multipliers * affordable[linear.group])

    remainder = linear.least_remainder(valid.weights, envelope, valid.prices - terms.prices).sum()
    concave = -linear.least_remainder(valid.weights, envelope).sum()
    stretched = _room_cost(linear, valid.multipliers * cuts.stretch)
    value = valid.supply @ linear.added_mw - (terms.prices * linear.state.charging_mw).sum()
    value += valid.multipliers @ (linear.excess - cuts.allowance) + remainder - stretched

    dropped = (pricing.multipliers - valid.multipliers) * (cuts.stretch > 1) @ linear.rows.of(limits.limit)
    concavity = concave + dropped + stretched - _room_cost(linear, valid.multipliers)
    return _Bound(float(np.nan_to_num(value, nan=-np.inf, neginf=-np.inf)), -remainder - concave, concavity)


def _room_cost(linear: Linearisation, multipliers: Floats) -> float:
    """What the dual loses where multipliers pass the price of what can give way only so far."""
    limits = linear.limits
    above = np.maximum(np.bincount(linear.group, multipliers, len(limits.room)) - limits.price, 0)
    return float(above @ np.nan_to_num(limits.room, posinf=0))


def _local_regret(service: Service, terms: Terms, start: Pricing) -> tuple[float, Pricing]:
    """What the convex model of one Newton step at the demand could save, less the service's own costs."""
    linear = Linearisation(service.limits, service.state, start.linear.rows)
    pricing = replace(start, linear=linear)
    gradient = terms.used[:, None] * (pricing.prices - terms.prices)
    block = newton_block(pricing, gradient, terms.softness(service.limits, SMALL_CHANGES))
    change = solve_dual([block], None)[0]
    multipliers = pricing.multipliers + change[service.limits.periods :]
    saving = -(block.move_mw(change) * block.residual(change)).sum() / 2
    saving += _room_cost(linear, multipliers) - multipliers @ linear.excess
    return float(saving), replace(pricing, multipliers=multipliers)
