"""A step's large dual program, by Mehrotra's interior-point method on its dense blocks.

    minimise x' P x / 2 + c' x + room . t     with  x >= lowest,  G x - t <= left,  t >= 0

The first unknowns are the supply prices, which are free. The others form one block of P for each feeder and
period, and each is in one row of G at most. A general sparse solver factorises all that entry by entry. Here
LAPACK inverts the blocks, and then factorises each feeder's Schur complement for its rows of G.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve, lapack

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import SolverError
from gridlane_shared.threads import checkpoint

ACCURACY = 1e-9
_PROXIMAL = 1e-8
"""Added to the diagonals of Newton's system alone, so it shortens steps and leaves the answer as it is."""
_MOST_STEPS = 60
_TO_BOUNDARY = 0.995


class Program(NamedTuple):
    """With figures near 1."""

    matrix: sparse.csr_array
    gradient: Floats
    lowest: Floats
    """Minus infinity for the supply prices."""
    sums: sparse.csr_array
    left: Floats
    room: Floats
    """Infinite where t is 0."""
    feeder: Ints
    period: Ints
    """Both for each unknown that has a bound."""


_Newton = Callable[[Floats, Floats], tuple[Floats, Floats]]


class _Blocks:
    """The structure of Newton's systems. The bounded unknowns are sorted by block."""

    def __init__(self, program: Program) -> None:
        self._free = free = len(program.gradient) - len(program.feeder)
        self._order = free + np.lexsort((program.period, program.feeder))
        feeder, period = program.feeder[self._order - free], program.period[self._order - free]
        edges = np.flatnonzero(
            np.diff(feeder, prepend=-1, append=-1) | np.diff(period, prepend=-1, append=-1)
        )
        rows = program.matrix[self._order]
        own = rows[:, self._order]
        self._spans = [slice(*pair) for pair in pairwise(edges.tolist())]
        self._blocks = [own[span, span].toarray() for span in self._spans]
        self._border, self._corner = rows[:, :free].toarray(), program.matrix[:free, :free].toarray()
        self._sums = program.sums[:, self._order]
        entries, self._period = self._sums.tocoo(), period
        self._group, self._factor = np.zeros(len(feeder), np.int64), np.zeros(len(feeder))
        self._group[entries.col], self._factor[entries.col] = entries.row, entries.data
        self._feeder = feeder[edges[:-1]].tolist()
        self._groups = {own: np.unique(entries.row[feeder[entries.col] == own]) for own in self._feeder}
        self._pairs = []
        for span, own in zip(self._spans, self._feeder, strict=True):
            size, factor = len(self._groups[own]), self._factor[span]
            place = np.searchsorted(self._groups[own], self._group[span]).clip(max=max(size - 1, 0))
            self._pairs.append(((place[:, None] * size + place).ravel(), np.outer(factor, factor).ravel()))

    def factorise(self, diagonal: Floats, slack: Floats) -> _Newton:
        """What solves ``(P + diagonal) dx + G' dz = first`` with ``G dx - slack dz = second``."""
        diagonal = diagonal[self._order - self._free] + _PROXIMAL
        inverses = [
            _inverse(block + np.diag(diagonal[span]))
            for block, span in zip(self._blocks, self._spans, strict=True)
        ]
        schur = {
            own: np.diag(slack[groups] + _PROXIMAL) for own, groups in self._groups.items() if len(groups)
        }
        for inverse, (places, factors), own in zip(inverses, self._pairs, self._feeder, strict=True):
            if own in schur:
                np.add.at(schur[own].ravel(), places, inverse.ravel() * factors)
        factored = [
            (self._groups[own], cho_factor(matrix, check_finite=False)) for own, matrix in schur.items()
        ]

        def within(values: Floats) -> Floats:
            return np.concatenate(
                [inverse @ values[span] for inverse, span in zip(inverses, self._spans, strict=True)]
            )

        def among(values: Floats) -> Floats:
            solved = np.empty(values.shape)
            for groups, factors in factored:
                solved[groups] = cho_solve(factors, values[groups], check_finite=False)
            return solved

        passed = within(self._border.sum(axis=1))[:, None] * (self._period[:, None] == np.arange(self._free))
        coupling = self._sums @ passed
        relief = among(coupling)
        corner = self._corner - self._border.T @ passed + coupling.T @ relief

        def solve(first: Floats, second: Floats) -> tuple[Floats, Floats]:
            alone, dx = within(first[self._order]), np.empty(len(first))
            dz = among(self._sums @ alone - second)
            dx[: self._free] = prices = np.linalg.solve(
                corner, first[: self._free] - self._border.T @ alone + coupling.T @ dz
            )
            dz -= relief @ prices
            dx[self._order] = alone - passed @ prices - within(self._factor * np.append(dz, 0.0)[self._group])
            return dx, dz

        return solve


def _inverse(matrix: Floats) -> Floats:
    factor, failed = lapack.dpotrf(matrix, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError
    root = lapack.dtrtri(factor, overwrite_c=True)[0]
    return np.asarray(root @ root.T)


def minimise(program: Program) -> Floats:
    """The best x, exactly at its bound wherever that holds it."""
    matrix, gradient, lowest, sums, left, room, feeder, _ = program
    blocks, free, capped = _Blocks(program), len(gradient) - len(feeder), np.flatnonzero(np.isfinite(room))
    cuts = [len(feeder), len(feeder) + len(left)]
    x = np.zeros(len(gradient))
    # Each slack has a partner, and their product goes to 0: for the bounds, for the rows of G, and for t.
    slacks = np.concatenate([-lowest[free:], left, np.zeros(len(capped))]).clip(0) + 1
    partners = np.ones(len(slacks))
    partners[cuts[1] :] += room[capped]
    best = np.inf, x, slacks, partners

    for _ in range(_MOST_STEPS):
        checkpoint()
        (above, spare, t), (pull, z, w) = np.split(slacks, cuts), np.split(partners, cuts)
        in_x = matrix @ x + gradient + sums.T @ z - np.append(np.zeros(free), pull)
        in_bounds, in_t = (x - lowest)[free:] - above, room[capped] - z[capped] - w
        in_sums = sums @ x + spare - left - np.bincount(capped, t, len(left))
        mean = slacks @ partners / len(slacks)
        errors = in_x, in_bounds / (1 + above), in_t / (1 + w), in_sums / (1 + spare + np.abs(left))
        error = max(np.abs(np.concatenate(errors)).max(), mean * 1e3)
        best = min(best, (error, x, slacks, partners), key=lambda own: own[0])
        if error <= ACCURACY or (best[0] < 1e-6 and error > best[0]):
            break
        try:
            newton = blocks.factorise(pull / above, spare / z + np.bincount(capped, t / w, len(left)))
        except np.linalg.LinAlgError:
            break
        aim = -slacks * partners
        for last in (False, True):
            for_bounds, for_sums, for_t = np.split(aim, cuts)
            first = np.append(np.zeros(free), (for_bounds - pull * in_bounds) / above) - in_x
            dx, dz = newton(
                first, np.bincount(capped, (for_t - t * in_t) / w, len(left)) - for_sums / z - in_sums
            )
            d_above, dw = dx[free:] + in_bounds, in_t - dz[capped]
            d_slacks = np.concatenate([d_above, (for_sums - spare * dz) / z, (for_t - t * dw) / w])
            d_partners = np.concatenate([(for_bounds - pull * d_above) / above, dz, dw])
            length = 1 / max(
                1.0, (-d_slacks / slacks).max() / _TO_BOUNDARY, (-d_partners / partners).max() / _TO_BOUNDARY
            )
            if not last:
                reached = (slacks + length * d_slacks) @ (partners + length * d_partners) / len(slacks)
                aim = aim + mean * (reached / mean) ** 3 - d_slacks * d_partners
        x, slacks, partners = x + length * dx, slacks + length * d_slacks, partners + length * d_partners

    error, x, slacks, partners = best
    if not error < 1e-4:
        raise SolverError("The interior-point method did not converge.")
    return np.where(
        np.append(np.zeros(free, np.bool_), (slacks < partners)[: cuts[0]] & (slacks[: cuts[0]] < 1e-5)),
        lowest,
        x,
    )
