"""A linear program for HiGHS's simplex method. After a change, it starts again from the last basis."""

import highspy
import numpy as np
from scipy import sparse

from gridlane_ipso.market.backends import NoAnswerError
from gridlane_shared.arrays import Floats
from gridlane_shared.deadline import check_deadline

_PIVOTS_TO_START = 10
_WORK_OF_A_CALL = 250_000


class LinearProgram:
    """Minimise ``cost . x`` with x and each row between bounds."""

    def __init__(self, cost: Floats, lower: Floats, upper: Floats, tolerance: float = 1e-9) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        self._highs.addVars(len(cost), lower, upper)
        self.set_cost(cost)
        self.work = 0
        """Pivots times entries, which grows like the time taken but is the same in every run."""

    def add_rows(self, matrix: Floats | sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """Append rows."""
        rows = sparse.csr_array(matrix)
        self._highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def add_columns(self, matrix: Floats, cost: Floats) -> None:
        """Append unknowns of zero or more, with their entries in the rows."""
        own, size = sparse.csc_array(matrix), len(cost)
        limits = np.zeros(size), np.full(size, np.inf)
        self._highs.addCols(size, cost, *limits, own.nnz, own.indptr[:-1], own.indices, own.data)

    def set_cost(self, cost: Floats) -> None:
        """Replace the objective."""
        self._highs.changeColsCost(len(cost), _first(len(cost)), cost)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of the first unknowns."""
        self._highs.changeColsBounds(len(lower), _first(len(lower)), lower, upper)

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of all rows."""
        self._highs.changeRowsBounds(len(lower), _first(len(lower)), lower, upper)  # type: ignore[attr-defined]

    def solve(self) -> Floats:
        """The optimum. Raises `NoAnswerError` without one."""
        check_deadline()
        for _ in ("warm", "cold"):
            self._highs.run()
            pivots = int(self._highs.getInfoValue("simplex_iteration_count")[1])
            self.work += _WORK_OF_A_CALL + (max(pivots, 0) + _PIVOTS_TO_START) * self._highs.getNumNz()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            self._highs.clearSolver()
        raise NoAnswerError(f"A linear program ended with the status {status.name}.")

    def reduced_costs(self) -> Floats:
        """By unknown, the change in the last optimum per unit of the bound that it rests on."""
        return np.array(self._highs.getSolution().col_dual)

    def row_prices(self) -> Floats:
        """By row, what one more unit of its upper bound would have saved."""
        return -np.array(self._highs.getSolution().row_dual)


def _first(count: int) -> np.ndarray[tuple[int], np.dtype[np.int32]]:
    return np.arange(count, dtype=np.int32)
