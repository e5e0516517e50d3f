"""The grid's share of the certificate: what it could save by moving away from a demand at given prices."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_ipso.market.grid import Charging, Grid, Pricing
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.solver import MarketSolver
from gridlane_ipso.pricing.admm import penalised_supply
from gridlane_ipso.pricing.dispatch import Dispatch, serve
from gridlane_ipso.results.readout import Operation
from gridlane_shared.arrays import Floats

_ROUNDING = 1e-10
"""The share of the generation cost that is added for the solver's error in the dispatch."""

_FAINT_RHO = 1e-6


def judge(
    grid: Grid, solver: MarketSolver, charging: Charging, prices: Floats, posted: Pricing | None
) -> tuple[float, Dispatch]:
    """The regret of serving a demand at these prices, and that outcome with the prices split into parts."""
    found = serve(grid, solver, charging, within_mw=np.inf)
    if found.operation is None or found.pricing is None:
        return np.inf, found
    served = replace(charging, mw=found.operation.served_mw)
    behind = _explain(grid, solver, served, prices, posted) or found.pricing
    pricing = replace(behind, prices=np.where(charging.used, prices, behind.prices))
    return _regret_bound(grid, solver, charging, found.operation, pricing), replace(found, pricing=pricing)


def _regret_bound(
    grid: Grid, solver: MarketSolver, charging: Charging, operation: Operation, pricing: Pricing
) -> float:
    """At most this many $/h are lost by serving the demand at these prices. It may be infinite.

    The best that the grid could do is bounded from below by the dual function, so the bound holds
    however roughly that problem is solved.
    """
    prices, served_mw = pricing.prices, operation.served_mw
    sales = Offers.of(grid.point_bus, -grid.room_mw(charging), 0.0, linear=prices)
    market = grid.market(np.zeros(len(prices)), sales)
    actual_mw = np.concatenate([operation.offer_mw, -served_mw])
    best = market.lower_bound(pricing.multipliers, actual_mw)
    with suppress(NoAnswerError):
        best = max(best, solver.clear(market).lower_bound)
    costs = market.offers.costs(actual_mw)
    unserved = np.abs(prices) @ np.abs(charging.mw - served_mw)
    return float(max(costs.sum() - best, 0.0) + _ROUNDING * np.abs(costs).sum() + unserved)


def _explain(
    grid: Grid, solver: MarketSolver, served: Charging, prices: Floats, posted: Pricing | None
) -> Pricing | None:
    """The multipliers behind prices: those last posted if they match, or else the ones that fit best."""
    if posted and np.allclose(prices[served.used], posted.prices[served.used], rtol=0, atol=1e-9):
        return posted
    with suppress(NoAnswerError):
        return penalised_supply(grid, solver, served, prices, np.full(len(prices), _FAINT_RHO))[1]
    return None
