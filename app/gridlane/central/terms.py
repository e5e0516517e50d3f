"""Limits and costs that are given for each period."""

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import Within
from gridlane_shared.arrays import Floats


def priced(mw: cp.Expression, linear: Floats, quadratic: Floats) -> cp.Expression:
    """The sum of ``quadratic * mw^2 + linear * mw`` over all entries."""
    cost: cp.Expression = cp.sum(cp.multiply(linear, mw)) if mw.size else cp.Constant(0.0)
    return cost + cp.sum(cp.multiply(quadratic, cp.square(mw))) if quadratic.any() else cost


def held(least: Floats, values: cp.Expression, most: Floats) -> list[cp.Constraint]:
    """Limits, with an equation where the two meet, since an interior-point solver needs room between them."""
    fixed = least == most
    limits = Within(np.where(fixed, -np.inf, least), values, np.where(fixed, np.inf, most)).constraints
    return [*limits, values[fixed] == least[fixed]] if fixed.any() else limits
