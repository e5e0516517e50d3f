"""Choosing among degenerate LMPs: the cost of the next MW, or where there is none, of the last."""

from dataclasses import replace

import numpy as np

from gridlane_ipso.market.dual_set import LEAST_MOVE, OptimalDualSet
from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.limits import Multipliers
from gridlane_shared.arrays import Bools

_POINT_WEIGHT = 100
"""Where two prices cannot both be at their highest, a point's counts this many times a bare bus's."""

_ENDLESS = 1e-3
"""A price that moves by this share of the face's reach has no end in that direction."""


def at_next_mw(grid: Grid, pricing: Pricing, agreed: Bools | bool = False) -> Pricing:
    """The same dispatch at those prices. The price of an `agreed` point stays, and only its parts move."""
    multipliers = pricing.dual_set and not pricing.at_next_mw and _highest(grid, pricing.dual_set)
    if not multipliers:
        return replace(pricing, at_next_mw=True)
    old, new = grid.pricing(pricing.multipliers), grid.pricing(multipliers)
    rise = new.prices - old.prices
    connection = pricing.connection + new.connection - old.connection - rise * agreed
    prices = np.where(agreed, pricing.prices, pricing.prices + rise)
    return replace(pricing, multipliers=multipliers, connection=connection, prices=prices, at_next_mw=True)


def _highest(grid: Grid, dual_set: OptimalDualSet) -> Multipliers | None:
    weights = np.where(np.abs(dual_set.null_direction.lmp(grid.network)) > LEAST_MOVE, 1.0, 0.0)
    if not weights.any():
        return None
    weights[grid.point_bus] *= _POINT_WEIGHT
    for _ in range(4):
        found = dual_set.highest_prices(weights)
        if found is None:
            break
        moved = (found.lmp(grid.network) - dual_set.clearing.lmp) / (_ENDLESS * dual_set.reach)
        if np.abs(moved).max() < 1:
            return found
        weights = np.where(moved >= 1, -np.abs(weights), weights)
    return None
