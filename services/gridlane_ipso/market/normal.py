"""The linear algebra of the interior-point method: products with A, and solving ``(A D A' + E) y = r``.

Each period's rows are dense, and meet other periods' only through the devices' rules. So each period is
factorised on its own, and what is left for the rules is a band matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from gridlane_ipso.market.forms import WatchedProgram
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats, Ints

_PADDINGS = (1e-15, 1e-13, 1e-11, 1e-9)
"""The shares by which the diagonal is raised, until rows that repeat each other no longer break a factor."""


@dataclass(frozen=True, eq=False)
class _Block:
    """One period: its rows, its buses, and the (rule, bus) pairs through which the rules reach it."""

    factors: Floats
    rows: slice
    buses: slice
    pairs: slice
    pair_factors: Floats
    rules: Ints
    rule_starts: Ints


class NormalEquations:
    """A program's rows, with the factorisation for the latest D and E."""

    def __init__(self, program: WatchedProgram, like: "NormalEquations | None" = None) -> None:
        """`like` may give the layout of the rules, if its program differs only in the watched rows."""
        self._program, rules = program, program.rules
        row_ends = np.cumsum([0, *(len(period.least) for period in program.periods)]).tolist()
        bus_ends = np.cumsum([0, *(period.factors.shape[1] for period in program.periods)])
        self._dense_rows, self._buses = row_ends[-1], int(bus_ends[-1])
        self._bus = np.full(len(program.offers), self._buses)
        for period, first in zip(program.periods, bus_ends, strict=False):
            self._bus[period.columns] = first + period.places

        self._linking = self._bus[rules.column] < self._buses
        bus = self._bus[rules.column[self._linking]]
        keys = np.array([np.searchsorted(bus_ends, bus, side="right") - 1, rules.row[self._linking], bus])
        sizes = (len(program.periods), len(rules) + 1, self._buses + 1)
        pairs, self._pair = np.unique(np.ravel_multi_index(tuple(keys), sizes), return_inverse=True)
        pair_period, pair_rule, pair_bus = np.unravel_index(pairs, sizes)
        pair_ends = np.searchsorted(pair_period, np.arange(len(program.periods) + 1)).tolist()
        self._blocks = []
        for index, period in enumerate(program.periods):
            rows, buses, own = (slice(*ends[index : index + 2]) for ends in (row_ends, bus_ends, pair_ends))
            if len(period.least):
                reached = period.factors[:, pair_bus[own] - buses.start]
                touched = np.unique(pair_rule[own], return_index=True)
                self._blocks.append(_Block(period.factors, rows, buses, own, reached, *touched))
        self._band: _Band | None = like._band if like else None
        if len(rules) and not self._band:
            self._band = _Band(program, self._blocks)
        self._roots: list[Floats] = []
        self._links: list[Floats] = []

    @property
    def work(self) -> float:
        """About how many multiplications one factorisation takes."""
        blocks = sum(len(block.factors) * block.factors.size for block in self._blocks)
        return blocks + (self._band.size * self._band.width**2 if self._band else 0)

    def times(self, x: Floats) -> Floats:
        """``A x``."""
        by_bus = summed(self._bus, x, self._buses + 1)
        dense = [block.factors @ by_bus[block.buses] for block in self._blocks]
        return np.concatenate([*dense, self._program.rules.values(x)])

    def transposed_times(self, y: Floats) -> Floats:
        """``A' y``."""
        by_bus = np.zeros(self._buses + 1)
        for block in self._blocks:
            by_bus[block.buses] = y[block.rows] @ block.factors
        product: Floats = by_bus[self._bus]
        if self._band:
            product += self._program.rules.charges(y[self._dense_rows :], len(product))
        return product

    def factorise(self, by_column: Floats, by_row: Floats) -> bool:
        """Take the diagonals D and E. False if the matrix has no Cholesky factor."""
        return any(self._factorise(by_column, by_row, 1 + padding) for padding in _PADDINGS)

    def solve(self, right: Floats) -> Floats:
        """``(A D A' + E)^-1 right``."""
        y = right.copy()
        on_rules = y[self._dense_rows :]
        for block, root, link in zip(self._blocks, self._roots, self._links, strict=True):
            y[block.rows] = half = blas.dtrsv(root, y[block.rows], lower=1)
            if link.size:
                on_rules[block.rules] -= half @ link
        if self._band:
            on_rules[:] = self._band.solve(on_rules)
        for block, root, link in zip(self._blocks, self._roots, self._links, strict=True):
            half = y[block.rows] - link @ on_rules[block.rules] if link.size else y[block.rows]
            y[block.rows] = blas.dtrsv(root, half, lower=1, trans=1)
        return y

    def _factorise(self, by_column: Floats, by_row: Floats, padding: float) -> bool:
        rules = self._program.rules
        scale = np.sqrt(summed(self._bus, by_column, self._buses + 1))
        by_pair = np.bincount(self._pair, (rules.factor * by_column[rules.column])[self._linking])
        self._roots, self._links = [], []
        for block in self._blocks:
            matrix = blas.dsyrk(1.0, (block.factors * scale[block.buses]).T, trans=1, lower=1)
            diagonal = matrix.reshape(-1, order="F")[:: len(matrix) + 1]
            diagonal[:] = diagonal * padding + by_row[block.rows]
            root, failed = lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
            if failed:
                return False
            link = block.pair_factors * by_pair[block.pairs]
            if len(block.rules) < link.shape[1]:
                link = np.add.reduceat(link, block.rule_starts, axis=1)
            self._roots.append(root)
            self._links.append(blas.dtrsm(1.0, root, link, lower=1) if link.size else link)
        return not self._band or self._band.factorise(
            by_column, by_row[self._dense_rows :], self._links, padding
        )


class _Band:
    """The rules' rows once the periods' are eliminated, in an order that keeps them near the diagonal."""

    def __init__(self, program: WatchedProgram, blocks: list[_Block]) -> None:
        rules = program.rules
        self.size = len(rules)
        each = np.arange(len(rules.row))
        by_column = sparse.csr_array(
            (np.ones(len(each)), (each, rules.column)), (len(each), len(program.offers))
        )
        one, other = (by_column @ by_column.T).nonzero()
        self._column, self._product = rules.column[one], rules.factor[one] * rules.factor[other]
        row = np.concatenate(
            [rules.row[one], *(np.repeat(block.rules, len(block.rules)) for block in blocks)]
        )
        mate = np.concatenate(
            [rules.row[other], *(np.tile(block.rules, len(block.rules)) for block in blocks)]
        )
        pattern = sparse.csr_array((np.ones(len(row)), (row, mate)), (self.size, self.size))
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._rank = np.argsort(self._order)
        below = self._rank[row] - self._rank[mate]
        self.width = int(below.max(initial=0)) + 1
        cells = np.where(below >= 0, self._rank[mate] * self.width + below, self.size * self.width)
        self._own_cells, self._link_cells = cells[: len(one)], cells[len(one) :]
        self._root = np.zeros((0, 0))

    def factorise(self, by_column: Floats, by_row: Floats, links: list[Floats], padding: float) -> bool:
        """False if the matrix has no Cholesky factor."""
        cells = summed(self._own_cells, self._product * by_column[self._column], self.size * self.width + 1)
        band = cells[:-1].reshape(self.size, self.width)
        band[:, 0] = band[:, 0] * padding + by_row[self._order]
        if len(self._link_cells):
            np.subtract.at(
                cells, self._link_cells, np.concatenate([(link.T @ link).ravel() for link in links])
            )
        self._root, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        return not failed

    def solve(self, right: Floats) -> Floats:
        """The inverse, times a vector."""
        return np.asarray(lapack.dpbtrs(self._root, right[self._order], lower=1)[0][self._rank])
