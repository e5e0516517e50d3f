"""A linear program for HiGHS's simplex method. After a change, it starts again from the last basis."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline

_PIVOTS_TO_START = 10
_WORK_OF_A_CALL = 250_000

_KKT_ERROR = 1e-6
"""As a share of the largest figure of its kind: keeps HiGHS's own tolerances from failing a true optimum."""


class LinearProgram:
    """Minimise ``cost . x`` with x and each row between bounds."""

    _cost: Floats

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, tolerance: float = 1e-9) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        self._highs.addVars(len(cost), lower, upper)
        self._columns, self._rows = np.array([lower, upper], dtype=float), np.zeros((2, 0))
        self._matrix: Floats | sparse.csr_array = np.zeros((0, len(cost)))
        """With the two arrays of bounds and the cost, a copy of the program to check answers against."""
        self.set_cost(cost)
        self.work = 0
        """Pivots times entries, which grows like the time taken but is the same in every run."""

    def add_rows(self, matrix: Floats | sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Append rows. A program takes either dense ones, which are quicker to check, or sparse ones."""
        self._highs.addRows(len(lower), lower, upper, *_compressed(matrix))
        if isinstance(matrix, np.ndarray):
            self._matrix = np.vstack([self._matrix, matrix])
        else:
            self._matrix = sparse.vstack([sparse.csr_array(self._matrix), matrix], format="csr")
        self._rows = np.hstack([self._rows, [lower, upper]])

    def add_columns(self, matrix: Floats, cost: Floats) -> None:
        """Append unknowns of zero or more, with their entries in the rows."""
        lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self._highs.addCols(len(cost), cost, lower, upper, *_compressed(matrix.T))
        self._matrix = np.hstack([self._matrix, matrix])
        self._cost, self._columns = np.append(self._cost, cost), np.hstack([self._columns, [lower, upper]])

    def set_cost(self, cost: Floats) -> None:
        """Replace the objective."""
        self._highs.changeColsCost(len(cost), _first(len(cost)), cost)
        self._cost = cost

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the first unknowns."""
        self._highs.changeColsBounds(len(lower), _first(len(lower)), lower, upper)
        self._columns[:, : len(lower)] = lower, upper

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of all rows."""
        self._highs.changeRowsBounds(len(lower), _first(len(lower)), lower, upper)  # type: ignore[attr-defined]
        self._rows[:] = lower, upper

    def solve(self) -> Floats:
        """The optimum. Raises `NoAnswerError` without one."""
        check_deadline()
        for _ in ("warm", "cold"):
            self._highs.run()
            pivots = int(self._highs.getInfoValue("simplex_iteration_count")[1])
            self.work += _WORK_OF_A_CALL + (max(pivots, 0) + _PIVOTS_TO_START) * self._highs.getNumNz()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                found = self._highs.getSolution()
                if self._is_optimal(x := np.array(found.col_value), np.array(found.row_dual)):
                    return x
            self._highs.clearSolver()
        raise NoAnswerError(f"A linear program ended without a checked optimum ({status.name}).")

    def reduced_costs(self) -> Floats:
        """By unknown, the change in the last optimum per unit of the bound that it rests on."""
        return np.array(self._highs.getSolution().col_dual)

    def row_prices(self) -> Floats:
        """By row, what one more unit of its upper bound would have saved."""
        return -np.array(self._highs.getSolution().row_dual)

    def _is_optimal(self, x: Floats, y: Floats) -> bool:
        """The KKT conditions: all is within its bounds, and on the bound towards which its dual presses."""
        values = np.concatenate((x, self._matrix @ x))
        duals = np.concatenate((self._cost - y @ self._matrix, y))
        lower, upper = np.concatenate((self._columns, self._rows), axis=1)
        noise = _KKT_ERROR * max(abs(self._cost).max(initial=1.0), abs(duals).max(initial=1.0))
        least, most = np.where(duals < -noise, upper, lower), np.where(duals > noise, lower, upper)
        error = np.maximum(least - values, values - most).max(initial=0.0)
        return bool(error <= _KKT_ERROR * abs(values).max(initial=1.0))


def _compressed(matrix: Floats | sparse.csr_array) -> tuple[int, Any, Any, Floats]:
    """The count of entries, each row's first, and their columns and values. SciPy is slow on small ones."""
    if not isinstance(matrix, np.ndarray):
        return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    rows, columns = np.nonzero(matrix)
    return len(rows), np.searchsorted(rows, np.arange(len(matrix))), columns, matrix[rows, columns]


def _first(count: int) -> np.ndarray[tuple[int], np.dtype[np.int32]]:
    return np.arange(count, dtype=np.int32)
