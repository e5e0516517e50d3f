"""A small linear program that is solved for one cost after another."""

import threading

import numpy as np
from scipy import sparse

from gridlane_shared.arrays import Floats


class Simplex:
    """Bounds and rows that stay. Every solve starts afresh, so its answer does not depend on earlier ones."""

    def __init__(
        self, lower: Floats, upper: Floats, rows: sparse.csr_array, least: Floats, most: Floats
    ) -> None:
        import highspy

        self._highs, self._lock = highspy.Highs(), threading.Lock()
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addVars(len(lower), lower, upper)
        self._highs.addRows(len(least), least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def minimise(self, cost: Floats) -> Floats | None:
        """The best x, or None if none was found."""
        with self._lock:
            self._highs.clearSolver()
            self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
            self._highs.run()
            solved = self._highs.getModelStatus() == self._optimal
            return np.array(self._highs.getSolution().col_value) if solved else None
