"""Small steps between arrays and cvxpy, which has no expressions without entries."""

import warnings
from collections.abc import Sequence
from itertools import product

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import SolverError

ACCURACIES = (1e-12, 1e-10, 1e-8)
"""Tried in turn. The certificate is computed afterwards, so a rougher solve shows as a larger gap."""
STEP_FRACTIONS = (0.99, 0.7)
"""Shorter steps get the solver past the corners at which power cones stall it."""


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


class Within:
    """``least <= values <= most`` wherever those limits are finite."""

    def __init__(self, least: Floats | float, values: cp.Expression, most: Floats | float) -> None:
        self._shape = values.shape
        self._sides: list[tuple[Ints, cp.Constraint]] = []
        for sign, limit in ((-1, least), (1, most)):
            flat = np.broadcast_to(limit, values.shape).ravel()
            if len(finite := np.flatnonzero(np.isfinite(flat))):
                self._sides.append((finite, sign * cp.vec(values, order="C")[finite] <= sign * flat[finite]))
        self.constraints = [constraint for _, constraint in self._sides]

    def worth(self) -> Floats:
        """After a solve, the dollars that one more unit of each limit would save."""
        dollars = np.zeros(self._shape)
        for places, constraint in self._sides:
            dollars.ravel()[places] += constraint.dual_value
        return dollars


def minimum(objective: cp.Expression, constraints: Sequence[cp.Constraint]) -> float | None:
    """Solve a convex program. There is no minimum if nothing meets the constraints."""
    problem = cp.Problem(cp.Minimize(objective), [each for each in constraints if each.size])
    for accuracy, fraction in product(ACCURACIES, STEP_FRACTIONS):
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(cp.CLARABEL, max_step_fraction=fraction, **tolerances)
        except cp.SolverError:
            continue
        if problem.status == cp.OPTIMAL:
            return float(problem.value)
        if problem.status == cp.INFEASIBLE:
            return None
    raise SolverError(f"The central program ended as {problem.status or 'failed'}. Use the scheme admm.")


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
