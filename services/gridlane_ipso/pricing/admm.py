"""The grid's step in ADMM: a dispatch in which the charging demand is free to move, at a penalty."""

import numpy as np

from gridlane_ipso.market.grid import Charging, Grid, Pricing
from gridlane_ipso.market.offers import Offers
from gridlane_ipso.market.solver import MarketSolver
from gridlane_shared.arrays import Floats


def penalised_supply(
    grid: Grid, solver: MarketSolver, target: Charging, prices: Floats, rho: Floats
) -> tuple[Floats, Pricing]:
    """The z up to `max_mw` with the least ``G(z) - prices . z + rho / 2 . (z - target)^2``, and its prices.

    z has no lower limit, so that an idle point's price is its LMP. The unknown is ``target - z``, which
    keeps the numbers small when rho is large.
    """
    least_cut_mw = target.mw - grid.room_mw(target)
    cuts = Offers.of(grid.point_bus, least_cut_mw, np.where(target.used, np.inf, 0.0), prices, rho / 2)
    clearing = solver.clear(grid.market(target.mw, cuts))
    supply_mw = target.mw - clearing.mw[len(grid.generation.offers) :]

    capped = target.used & np.isfinite(grid.max_mw)
    worth_at_cap = cuts.marginal_costs(np.where(capped, least_cut_mw, 0.0))
    connection = np.where(capped, np.maximum(worth_at_cap - clearing.lmp[grid.point_bus], 0.0), 0.0)
    return np.minimum(supply_mw, grid.max_mw), grid.pricing(clearing.multipliers, connection)
