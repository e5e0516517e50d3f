"""The normal equations ``(A D A' + E) y = r`` of the interior-point method, by block Cholesky factorisation.

Each period's rows are dense, and meet other periods' only through the devices' rules. So each period is
factorised on its own. The Schur complement on the rules is banded in reverse Cuthill-McKee order.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import prod

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from gridlane_ipso.market.formulations import PtdfProgram
from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Floats, Ints

_REGULARISATIONS = (1e-15, 1e-13, 1e-11, 1e-9)
"""The shares by which the diagonal is raised, until rows that repeat each other no longer break a factor."""


@dataclass(frozen=True, eq=False)
class _Block:
    """One period: its rows, their factors, and the (rule, bus) pairs through which the rules reach it."""

    period: int
    rows: slice
    factors: Ints
    pairs: slice
    pair_factors: Floats
    rules: Ints
    rule_starts: Ints


class _Layout:
    """Where the unknowns inject, and how the rules reach each period. Watched rows do not change it."""

    def __init__(self, program: PtdfProgram) -> None:
        rules = program.rules
        self.shape = periods, buses = len(program.periods), program.factors.shape[1]
        self.cell = np.full(len(program.offers), periods * buses)
        """Each unknown's place among all periods and buses. Those that inject nothing come after the last."""
        for index, period in enumerate(program.periods):
            self.cell[period.columns] = index * buses + period.places
        self.linking = self.cell[rules.column] < periods * buses
        period_of, bus = np.divmod(self.cell[rules.column[self.linking]], max(buses, 1))
        sizes = (periods, len(rules) + 1, buses + 1)
        keys = np.ravel_multi_index((period_of, rules.row[self.linking], bus), sizes)
        pairs, self.pair = np.unique(keys, return_inverse=True)
        pair_period, pair_rule, self.pair_bus = np.unravel_index(pairs, sizes)
        ends = np.searchsorted(pair_period, np.arange(periods + 1)).tolist()
        self.pairs = [slice(*own) for own in pairwise(ends)]
        self.touched = [np.unique(pair_rule[own], return_index=True) for own in self.pairs]

    def by_bus(self, by_unknown: Floats) -> Floats:
        """The sums by period and bus."""
        return summed(self.cell, by_unknown, prod(self.shape) + 1)[:-1].reshape(self.shape)


class NormalEquations:
    """A program's rows, with the factorisation for the latest D and E."""

    def __init__(self, program: PtdfProgram, like: "NormalEquations | None" = None) -> None:
        """`like` may give the layout, if its program differs only in the watched rows."""
        self._program, factors = program, program.factors
        self._layout: _Layout = like._layout if like else _Layout(program)
        self._blocks, first = [], 0
        for index, period in enumerate(program.periods):
            if len(period.rows):
                rows, pairs = slice(first, first := first + len(period.rows)), self._layout.pairs[index]
                reached = factors[period.rows[:, None], self._layout.pair_bus[pairs]]
                touched = self._layout.touched[index]
                self._blocks.append(_Block(index, rows, period.rows, pairs, reached, *touched))
        self._cells = np.concatenate(
            [index * len(factors) + period.rows for index, period in enumerate(program.periods)]
        )
        """Each dense row's place among all periods and factors."""
        self._band: _Band | None = like._band if like else None
        if len(program.rules) and not self._band:
            self._band = _Band(program, self._blocks)
        self._choleskys: list[Floats] = []
        self._links: list[Floats] = []

    @property
    def work(self) -> float:
        """About how many multiplications one factorisation takes."""
        blocks: int = sum(len(block.factors) ** 2 for block in self._blocks) * self._layout.shape[1]
        return blocks + (self._band.size * self._band.width**2 if self._band else 0)

    def times(self, x: Floats) -> Floats:
        """``A x``. One product for all periods is quicker than one for each, though most of it is unused."""
        dense = self._layout.by_bus(x) @ self._program.factors.T
        return np.concatenate([dense.take(self._cells), self._program.rules.values(x)])

    def transposed_times(self, y: Floats) -> Floats:
        """``A' y``."""
        layout, factors, rules = self._layout, self._program.factors, self._program.rules
        dense, by_bus = np.zeros((layout.shape[0], len(factors))), np.zeros(prod(layout.shape) + 1)
        dense.put(self._cells, y[: len(self._cells)])
        np.matmul(dense, factors, out=by_bus[:-1].reshape(layout.shape))
        product: Floats = by_bus.take(layout.cell)
        if self._band:
            product += rules.charges(y[len(self._cells) :], len(product))
        return product

    def factorise(self, by_column: Floats, by_row: Floats) -> bool:
        """Take the diagonals D and E. False if the matrix has no Cholesky factor."""
        return any(
            self._factorise(by_column, by_row, 1 + regularisation) for regularisation in _REGULARISATIONS
        )

    def solve(self, right: Floats) -> Floats:
        """``(A D A' + E)^-1 right``."""
        y = right.copy()
        on_rules = y[len(self._cells) :]
        for block, cholesky, link in zip(self._blocks, self._choleskys, self._links, strict=True):
            y[block.rows] = half = blas.dtrsv(cholesky, y[block.rows], lower=1)
            if link.size:
                on_rules[block.rules] -= half @ link
        if self._band:
            on_rules[:] = self._band.solve(on_rules)
        for block, cholesky, link in zip(self._blocks, self._choleskys, self._links, strict=True):
            half = y[block.rows] - link @ on_rules[block.rules] if link.size else y[block.rows]
            y[block.rows] = blas.dtrsv(cholesky, half, lower=1, trans=1)
        return y

    def _factorise(self, by_column: Floats, by_row: Floats, regularisation: float) -> bool:
        layout, factors, rules = self._layout, self._program.factors, self._program.rules
        scale = np.sqrt(layout.by_bus(by_column))
        by_pair = np.bincount(layout.pair, (rules.factor * by_column[rules.column])[layout.linking])
        self._choleskys, self._links = [], []
        for block in self._blocks:
            if len(block.factors) < len(factors):
                scaled = factors.take(block.factors, axis=0)
                scaled *= scale[block.period]
            else:
                scaled = factors * scale[block.period]
            matrix = blas.dsyrk(1.0, scaled.T, trans=1, lower=1)
            diagonal = matrix.reshape(-1, order="F")[:: len(matrix) + 1]
            diagonal[:] = diagonal * regularisation + by_row[block.rows]
            cholesky, failed = lapack.dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
            if failed:
                return False
            link = block.pair_factors * by_pair[block.pairs]
            if len(block.rules) < link.shape[1]:
                link = np.add.reduceat(link, block.rule_starts, axis=1)
            self._choleskys.append(cholesky)
            if link.size:
                link = blas.dtrsm(1.0, cholesky, link.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
            self._links.append(link)
        return not self._band or self._band.factorise(
            by_column, by_row[len(self._cells) :], self._links, regularisation
        )


class _Band:
    """The rules' rows once the periods' are eliminated, in an order that keeps them near the diagonal."""

    def __init__(self, program: PtdfProgram, blocks: list[_Block]) -> None:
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
        self._cholesky = np.zeros((0, 0))

    def factorise(
        self, by_column: Floats, by_row: Floats, links: list[Floats], regularisation: float
    ) -> bool:
        """False if the matrix has no Cholesky factor."""
        cells = summed(self._own_cells, self._product * by_column[self._column], self.size * self.width + 1)
        band = cells[:-1].reshape(self.size, self.width)
        band[:, 0] = band[:, 0] * regularisation + by_row[self._order]
        if len(self._link_cells):
            # Without the copy NumPy would call SYRK and mirror a triangle, which is slower on small blocks.
            schur = np.concatenate([(link.T @ link.copy()).ravel() for link in links])
            np.subtract.at(cells, self._link_cells, schur)
        self._cholesky, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        return not failed

    def solve(self, right: Floats) -> Floats:
        """The inverse, times a vector."""
        return np.asarray(lapack.dpbtrs(self._cholesky, right[self._order], lower=1)[0][self._rank])
