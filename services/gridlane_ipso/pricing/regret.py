"""The grid's share of the duality gap: its lost opportunity cost of serving a demand at given prices."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_ipso.market.grid import Charging, Cut, Grid, Pricing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.pricing.admm import proximal_step
from gridlane_ipso.pricing.dispatch import Dispatch, nearest_dispatch
from gridlane_ipso.results.operation import Operation
from gridlane_shared.arrays import Floats

_ROUNDING = 1e-10
"""The share of the generation cost that is added for the solver's error in the dispatch."""

_FAINT_RHO = 1e-6


def bound_regret(
    grid: Grid, solver: MarketSolver, charging: Charging, prices: Floats, posted: Pricing | None
) -> tuple[float, Dispatch]:
    """The regret of serving a demand at these prices, and that outcome with the prices split into parts."""
    found = nearest_dispatch(grid, solver, charging, always=True)
    if found.operation is None or found.pricing is None:
        return np.inf, found
    served = replace(charging, mw=found.operation.served_mw)
    behind = _fit_multipliers(grid, solver, served, prices, posted) or replace(found.pricing, settled=False)
    pricing = replace(behind, prices=np.where(charging.used, prices, behind.prices))
    return _lagrangian_bound(grid, solver, charging, found.operation, pricing), replace(
        found, pricing=pricing
    )


def _lagrangian_bound(
    grid: Grid, solver: MarketSolver, charging: Charging, operation: Operation, pricing: Pricing
) -> float:
    """At most this many dollars are lost by serving the demand at these prices. It may be infinite.

    The best that the grid could do is bounded from below by the dual function, so the bound holds
    however roughly that problem is solved.
    """
    prices, served_mw, nothing_mw = pricing.prices, operation.served_mw, np.zeros_like(charging.mw)
    least_mw, most_mw = grid.range_mw(charging)
    market = grid.market(nothing_mw, Cut(-most_mw, -least_mw, prices))
    actual_mw = np.append(operation.offer_mw, -served_mw)
    best = market.lower_bound(pricing.multipliers, actual_mw)
    if not (pricing.settled and np.isfinite(best)):
        with suppress(NoAnswerError):
            best = max(best, solver.clear(market).lower_bound)
    costs = market.offers.costs(actual_mw)
    unserved = np.sum(np.abs(prices * (charging.mw - served_mw)) * grid.weights)
    rounding = _ROUNDING * np.abs(costs).sum() + operation.cost_error
    return float(max(costs.sum() - best, 0.0) + rounding + unserved) * grid.model.horizon.period_hours


def _fit_multipliers(
    grid: Grid, solver: MarketSolver, served: Charging, prices: Floats, posted: Pricing | None
) -> Pricing | None:
    """The multipliers behind prices: those last posted if they match, or else the ones that fit best."""
    if posted and (np.abs(prices - posted.prices) * served.used <= 1e-9).all():
        return posted
    with suppress(NoAnswerError):
        fitted = proximal_step(grid, solver, served, prices, np.full(prices.shape, _FAINT_RHO))[1]
        return replace(fitted, settled=False)
    return None
