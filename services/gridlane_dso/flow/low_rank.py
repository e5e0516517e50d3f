"""The losses' curvature in any network: a few modes that many points share, and a diagonal for the rest."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import eigh

from gridlane_shared.arrays import Floats, Ints

MOST_MODES = 48


class LowRank(NamedTuple):
    """``modes modes' + diag(own)``."""

    modes: Floats
    own: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        """The largest eigenvectors of a matrix that is nearly symmetric and positive semidefinite."""
        size = len(matrix)
        if not size:
            return cls(matrix, np.zeros(0))
        values, vectors = eigh((matrix + matrix.T) / 2, subset_by_index=(max(size - MOST_MODES, 0), size - 1))
        modes = vectors * np.sqrt(values.clip(0))
        return cls(modes, (matrix.diagonal() - (modes**2).sum(axis=1)).clip(0))


@dataclass(frozen=True, eq=False)
class LowRankCurvature:
    """In each period, ``H = (|signed| + convex) resistance``."""

    resistance: LowRank
    signed: Floats
    convex: Floats

    def concave(self, move_mw: Floats) -> Floats:
        """What H adds to the true second derivative, times a move."""
        modes, own = self.resistance
        return np.asarray(
            (np.abs(self.signed) - self.signed) * (modes @ (modes.T @ move_mw) + own[:, None] * move_mw)
        )

    def solve(self, softness: Floats, columns: Floats, period: Ints) -> Floats:
        """``(H + diag(1 / softness))^-1`` times each column, in its period, by Woodbury's identity."""
        (modes, own), solved = self.resistance, np.empty(columns.shape, order="F")
        for when, weight in enumerate((np.abs(self.signed) + self.convex).tolist()):
            soft = (softness[:, when] / (1 + softness[:, when] * weight * own))[:, None]
            chosen, softened = period == when, soft * modes
            inner = np.eye(modes.shape[1]) + weight * modes.T @ softened
            given = columns[:, chosen]
            solved[:, chosen] = soft * given - softened @ np.linalg.solve(inner, weight * softened.T @ given)
        return solved
