"""The grid's step in ADMM (Boyd et al., 2011): the proximal operator of its cost of serving a demand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridlane_ipso.market.grid import Charging, Cut, Grid, Pricing
from gridlane_ipso.market.solver import MarketSolver
from gridlane_shared.arrays import Floats


class Supply(NamedTuple):
    """The MW that the grid would deliver at each point, its prices there, and the dispatch behind them."""

    mw: Floats
    pricing: Pricing
    offer_mw: Floats


def proximal_step(grid: Grid, solver: MarketSolver, target: Charging, prices: Floats, rho: Floats) -> Supply:
    """The z within `max_mw` with the least ``G(z) - prices . z + rho / 2 . (z - target)^2``, and its prices.

    Where nothing can be fed back, z has no lower limit, so that an idle point's price is its LMP. The
    unknown is ``target - z``, which keeps the numbers small when rho is large.
    """
    floor_mw, most_mw = grid.range_mw(target)
    least_mw = floor_mw if grid.model.feeds_back else np.where(target.used, -np.inf, 0.0)
    cut = Cut(target.mw - most_mw, target.mw - least_mw, prices, rho / 2)
    clearing = solver.clear(grid.market(target.mw, cut))
    supply_mw = np.clip(target.mw - grid.cut_mw(clearing, 1), least_mw, most_mw)

    inside = grid.cleared_pricing(clearing, solver.watchlist)
    slope = np.where(target.used, rho, 1.0)
    worth_at_most, worth_at_least = (prices + slope * (target.mw - end) for end in (most_mw, least_mw))
    agreed = np.where(target.used, np.clip(inside.prices, worth_at_most, worth_at_least), inside.prices)
    connection = inside.connection + (agreed - inside.prices)
    settled = bool((supply_mw >= floor_mw).all())
    pricing = replace(inside, connection=connection, prices=agreed, settled=settled)
    return Supply(supply_mw, pricing, clearing.mw[: len(grid.offers)])
