"""The pattern of a network's LU factors, in a minimum-degree order."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridlane_dso.flow.kernels import LANES, Pattern, Room
from gridlane_shared.arrays import Ints


class Elimination:
    """For all matrices with entries at these rows and columns. Node -1, the earth, keeps its number."""

    def __init__(self, rows: Ints, columns: Ints, nodes: int) -> None:
        apart = (rows != columns) & (rows >= 0) & (columns >= 0)
        links = sparse.csc_array((np.ones(apart.sum()), (rows[apart], columns[apart])), (nodes, nodes))
        links = (links + links.T).sign()
        # No entry of a Laplacian's factors cancels, so SuperLU's pattern of them is complete.
        laplacian = sparse.csc_matrix(sparse.diags_array(links.sum(axis=0) + 1e-6) - links)
        factors = splu(laplacian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self.number: Ints = np.append(factors.perm_c, -1).astype(np.int64)
        """Each node's place in the order."""
        lower = sparse.csc_array(sparse.tril(factors.L, -1))
        lower.eliminate_zeros()
        lower.sort_indices()
        starts, others = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        sizes = np.diff(starts)
        pivot = np.repeat(np.arange(nodes), sizes)
        self._nodes, self._keys = nodes, pivot * nodes + others
        self.blocks = nodes + 2 * len(others) + 1
        row = np.repeat(np.arange(len(others)), sizes[pivot])
        column = starts[pivot[row]] + np.arange(len(row)) - (np.cumsum(sizes[pivot]) - sizes[pivot])[row]
        self.pattern = Pattern(starts, others, self.slots(others[row], others[column]))

    def room(self) -> Room:
        """For one thread's work."""
        size = self._nodes + 1
        lanes = np.empty((size, 2 * LANES))
        lanes[-1] = 0
        return Room(np.empty((self.blocks, 4)), np.empty(size, dtype=np.complex128), lanes)

    def slots(self, rows: Ints, columns: Ints) -> Ints:
        """The blocks of these entries, by the new numbers. Those of the earth go to the spare one."""
        first, last = np.minimum(rows, columns), np.maximum(rows, columns)
        apart = (
            self._nodes
            + np.searchsorted(self._keys, first * self._nodes + last)
            + (rows < columns) * len(self._keys)
        )
        return np.where(first < 0, self.blocks - 1, np.where(rows == columns, rows, apart))

    def leading_to(self, nodes: Ints) -> Ints:
        """These nodes, and all that a back substitution needs for them: their ancestors in the order."""
        starts, others, _ = self.pattern
        parent = np.where(np.diff(starts) > 0, np.append(others, 0)[starts[:-1]], -1).tolist()
        wanted = np.zeros(self._nodes + 1, dtype=np.bool_)
        wanted[-1] = True
        for node in nodes.ravel().tolist():
            while not wanted[node]:
                wanted[node], node = True, parent[node]
        return np.flatnonzero(wanted[:-1])[::-1].copy()
