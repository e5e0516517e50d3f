"""One quadratic program of a step, solved through its dual, which has an unknown only for each watched limit.

With the rows' slopes A, the curvature H and the gradient g at the present multipliers, a change δ of those
moves the points by ``-H^-1 (g + A' δ)``. Periods meet only in what is built, and feeders only at a shared
supply point, so the dual's matrix ``A H^-1 A'`` is made of small blocks.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from gridlane_dso.pricing import interior
from gridlane_dso.pricing.linear import Pricing
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import SolverError

_ACCURACY = 1e-10
_RIDGE = 1e-10
"""Two limits in a row can be the same limit. This makes the split of their multiplier unique."""
_IDLE = 1e-7
_DENSE = 30_000
"""With more entries than this, the blocks are worth treating as dense."""


@dataclass(frozen=True, eq=False)
class Block:
    """One feeder's part."""

    pricing: Pricing
    gradient: Floats
    """By point and period, at the present multipliers."""
    newton_mw: Floats
    """``H^-1 g``."""
    responses: Floats
    """``H^-1 A'``; shape (points, columns)."""

    def move_mw(self, change: Floats) -> Floats:
        """How the points move with this change of the columns' weights."""
        return -self.newton_mw - self.pricing.linear.total(self.responses * change)

    def residual(self, change: Floats) -> Floats:
        """The gradient with this change of the columns' weights."""
        return self.gradient + self.pricing.linear.total(self.pricing.linear.slopes * change)

    def gram(self) -> tuple[Floats, Ints, Ints]:
        """The entries of ``A H^-1 A'``, with their rows and columns."""
        linear = self.pricing.linear
        order = np.argsort(linear.period, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(linear.period))[:-1])
        values = [(linear.slopes[:, own].T @ self.responses[:, own]).ravel() for own in parts]
        rows = [own.repeat(len(own)) for own in parts]
        columns = [own[None].repeat(len(own), axis=0).ravel() for own in parts]
        return np.concatenate(values), np.concatenate(rows), np.concatenate(columns)


class Purchases(NamedTuple):
    """A supply point, whose price follows what is bought. Arrays are by period."""

    softness: Floats
    """MW for each $/MWh."""
    surplus_mw: Floats
    """What the feeders draw, less the MW at which the present prices hold."""


def solve_dual(blocks: Sequence[Block], purchases: Purchases | None) -> list[Floats]:
    """The change of each block's weights. Without `purchases`, the prices of their supply point stay."""
    first = periods = blocks[0].pricing.linear.limits.periods
    starts = first + np.cumsum([0, *(len(block.pricing.multipliers) for block in blocks)])
    size = int(starts[-1])
    places = [np.append(np.arange(periods), np.arange(*own)) for own in pairwise(starts)]
    gradient, diagonal, entries = np.zeros(size), np.zeros(size), []
    if purchases:
        gradient[:first], diagonal[:first] = -purchases.surplus_mw, purchases.softness
    for block, place in zip(blocks, places, strict=True):
        linear = block.pricing.linear
        gradient[place] += linear.change(block.newton_mw) - np.append(np.zeros(periods), linear.excess)
        values, rows, columns = block.gram()
        entries.append((values, place[rows], place[columns]))
    entries.append((diagonal, np.arange(size), np.arange(size)))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
    lowest = -np.concatenate([np.full(first, np.inf), *(block.pricing.multipliers for block in blocks)])
    free, change = slice(0 if purchases else first, size), np.zeros(size)
    if size > free.start:
        budgets = _budgets(blocks, starts - free.start)
        feeder = np.repeat(np.arange(len(blocks)), np.diff(starts))
        period = np.concatenate([block.pricing.linear.rows.period for block in blocks])
        change[free] = _minimise(matrix[free, free], gradient[free], lowest[free], budgets, feeder, period)
    return [change[place] for place in places]


class _Budgets(NamedTuple):
    """A group's multipliers add up to its price at most, and pay `room` for each dollar beyond that."""

    group: Ints
    unknown: Ints
    left: Floats
    room: Floats


def _budgets(blocks: Sequence[Block], starts: Ints) -> _Budgets:
    parts, count = [], 0
    for block, start in zip(blocks, starts, strict=False):
        linear, limits = block.pricing.linear, block.pricing.linear.limits
        rows = np.flatnonzero(limits.room[linear.group] > 0)
        groups, member = np.unique(linear.group[rows], return_inverse=True)
        left = limits.price[groups] - np.bincount(member, block.pricing.multipliers[rows], len(groups))
        parts.append((count + member, start + rows, left, limits.room[groups]))
        count += len(groups)
    return _Budgets(*map(np.concatenate, zip(*parts, strict=True)))


def _minimise(
    matrix: sparse.csc_array, gradient: Floats, lowest: Floats, budgets: _Budgets, feeder: Ints, period: Ints
) -> Floats:
    """The least of ``δ' matrix δ / 2 + gradient' δ`` above `lowest`, solved with figures near 1."""
    size, groups = len(gradient), len(budgets.left)
    diagonal = matrix.diagonal()
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    reach = float(np.abs(np.minimum(gradient * unit, -lowest / unit)).max())
    if not np.isfinite(reach):
        raise SolverError("A feeder's step left the range of numbers.")
    reach = max(reach, 1e-6 * float(np.abs(np.nan_to_num(lowest / unit, neginf=0)).max()), 1e-12)

    group_unit = np.zeros(groups)
    np.maximum.at(group_unit, budgets.group, unit[budgets.unknown])
    factors = unit[budgets.unknown] / group_unit[budgets.group]
    program = interior.Program(
        sparse.csr_array(matrix * unit[:, None] * unit + _RIDGE * sparse.eye_array(size)),
        gradient * unit / reach,
        lowest / unit / reach,
        sparse.csr_array((factors, (budgets.group, budgets.unknown)), shape=(groups, size)),
        budgets.left / group_unit / reach,
        budgets.room * group_unit / reach,
        feeder,
        period,
    )
    found = None
    if len(feeder) and matrix.nnz > _DENSE:
        with suppress(SolverError):
            found = interior.minimise(program)
    change = (_by_piqp(program) if found is None else found) * unit * reach
    if not np.isfinite(change).all():
        raise SolverError("A feeder's quadratic program has no answer.")
    return np.where(change - lowest < _IDLE * unit * reach, lowest, change)


def _by_piqp(program: interior.Program) -> Floats:
    size, capped = len(program.gradient), np.flatnonzero(np.isfinite(program.room))
    matrix, sums = sparse.csc_matrix(program.matrix), program.sums.tocoo()
    matrix.resize(size + len(capped), size + len(capped))
    places = np.append(sums.row, capped), np.append(sums.col, size + np.arange(len(capped)))
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = _ACCURACY
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = _ACCURACY / 100
    solver.settings.max_iter = 60
    solver.setup(
        matrix,
        np.append(program.gradient, program.room[capped]),
        G=sparse.csc_matrix(
            (np.append(sums.data, -np.ones(len(capped))), places), (len(program.left), matrix.shape[0])
        ),
        h_u=program.left,
        x_l=np.append(program.lowest, np.zeros(len(capped))),
    )
    solver.solve()
    return np.array(solver.result.x[:size])
