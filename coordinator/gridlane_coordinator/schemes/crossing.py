"""Guesses where the two sides' curves meet, from their latest answers.

Where a curve is straight, any affine mix of its answers lies on it too. The two mixes that come nearest to
each other then mark the crossing. This is Anderson acceleration with separate weights for each side, so it
stays valid when the slopes change between rounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridlane_shared.arrays import Floats


class Foresight(NamedTuple):
    """How far the look ahead trusts the curves to run straight."""

    answers: int
    """How many of each side's answers it uses."""
    ridge: float = 1e-3
    """Keeps the weights small where the answers hardly differ, or differ only alike."""
    ridge_of_mismatch: float = 1e-4
    """Keeps a guess near the latest answer: by default within about 50 steps."""


class Answer(NamedTuple):
    """A point on one side's curve."""

    mw: Floats
    prices: Floats
    """The side's marginal prices at those MW."""

    def scaled(self, rho: Floats) -> Floats:
        """MW and prices in one unit, the square root of $/h; shape (2, points)."""
        return np.array([self.mw * np.sqrt(rho), self.prices / np.sqrt(rho)])


def crossing(roads: Sequence[Answer], grid: Sequence[Answer], rho: Floats, foresight: Foresight) -> Answer:
    """The mix of the grid's answers that lies nearest to a mix of the roads'. Both have as many."""
    road_rows, grid_rows = (np.array([one.scaled(rho).ravel() for one in side]) for side in (roads, grid))
    mismatch = road_rows[-1] - grid_rows[-1]
    moves = np.vstack([grid_rows[:-1] - grid_rows[-1], road_rows[-1] - road_rows[:-1]])
    if not (len(moves) and mismatch.any()):
        return grid[-1]
    ridge = foresight.ridge * np.sum(moves**2, axis=1) + foresight.ridge_of_mismatch * (mismatch @ mismatch)
    weights = np.linalg.solve(moves @ moves.T + np.diag(ridge), moves @ mismatch)
    answers = np.array(grid)
    mw, prices = answers[-1] + np.tensordot(weights[: len(grid) - 1], answers[:-1] - answers[-1], 1)
    return Answer(mw, prices)
