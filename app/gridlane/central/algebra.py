"""Small steps between arrays and cvxpy, which has no expressions without entries."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane_dso.model import Point as FeederPoint
from gridlane_ipso.model import Point, Store
from gridlane_shared.arrays import Floats, Ints


def gather(place: Ints | Sequence[int], count: int) -> sparse.csr_array:
    """The matrix that sums things into their places, such as generators into buses."""
    ones, rows = np.ones(len(place)), np.asarray(place, dtype=np.int64)
    return sparse.csr_array((ones, (rows, np.arange(len(place)))), shape=(count, len(place)))


def unknowns(rows: int, periods: int) -> cp.Expression:
    """A variable for each row and period."""
    return cp.Variable((rows, periods)) if rows else cp.Constant(np.zeros((0, periods)))


def summed_by(matrix: sparse.csr_array, values: cp.Expression) -> cp.Expression:
    """The product of the two, which is zero if there are no values."""
    if not (values.size and matrix.shape[0]):
        return cp.Constant(np.zeros((matrix.shape[0], values.shape[1])))
    product: cp.Expression = matrix @ values
    return product


def in_each_period(column: cp.Expression, factors: Floats) -> cp.Expression:
    """One value for each row, times that row's factor in each period."""
    if not factors.size:
        return cp.Constant(factors)
    spread: cp.Expression = cp.multiply(factors, column @ np.ones((1, factors.shape[1])))
    return spread


class Within:
    """``least - wider <= values <= most + wider`` wherever those limits are finite."""

    def __init__(
        self,
        least: Floats | float,
        values: cp.Expression,
        most: Floats | float,
        wider: cp.Expression | float = 0.0,
    ) -> None:
        self._shape = values.shape
        self._sides: list[tuple[Ints, cp.Constraint]] = []
        for sign, limit in ((-1, least), (1, most)):
            flat = np.broadcast_to(limit, values.shape).ravel()
            if len(finite := np.flatnonzero(np.isfinite(flat))):
                outward = cp.vec(sign * values - wider, order="C")
                self._sides.append((finite, outward[finite] <= sign * flat[finite]))
        self.constraints = [constraint for _, constraint in self._sides]

    def worth(self) -> Floats:
        """After a solve, the dollars that one more unit of each limit would save."""
        dollars = np.zeros(self._shape)
        for places, constraint in self._sides:
            dollars.ravel()[places] += constraint.dual_value
        return dollars


def value(expression: cp.Expression) -> Floats:
    """What an expression came to in the last solve."""
    if not expression.size:
        return np.zeros(expression.shape)
    return np.asarray(expression.value, dtype=float).reshape(expression.shape)


def dual(constraint: cp.Constraint) -> Floats:
    """A constraint's multipliers in the last solve."""
    if not constraint.size:
        return np.zeros(constraint.shape)
    return np.asarray(constraint.dual_value, dtype=float).reshape(constraint.shape)


def priced(mw: cp.Expression, linear: Floats, quadratic: Floats | float = 0.0) -> cp.Expression:
    """The sum of ``quadratic * mw^2 + linear * mw`` over all entries."""
    cost: cp.Expression = cp.sum(cp.multiply(linear, mw)) if mw.size else cp.Constant(0.0)
    return cost + cp.sum(cp.multiply(quadratic, cp.square(mw))) if np.any(quadratic) else cost


def held(least: Floats, values: cp.Expression, most: Floats) -> list[cp.Constraint]:
    """Limits, with an equation where the two meet, since an interior-point solver needs room between them."""
    fixed = least == most
    limits = Within(np.where(fixed, -np.inf, least), values, np.where(fixed, np.inf, most)).constraints
    return [*limits, values[fixed] == least[fixed]] if fixed.any() else limits


def offered(
    things: Sequence[Point | Store | FeederPoint], added_mw: cp.Expression
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The cost of the MW that are added to each, and their limits."""
    price, most_mw = np.reshape([(one.expand_price, one.expand_mw) for one in things], (-1, 2)).T[..., None]
    return priced(added_mw, price), held(0 * most_mw, added_mw, most_mw)
