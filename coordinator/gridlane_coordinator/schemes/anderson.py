"""Anderson acceleration (Walker and Ni 2011): guesses where the buyers' and the sellers' curves meet.

Where a curve is straight, any affine mix of its answers lies on it too. The two mixes that come nearest to
each other then mark the crossing. Each side has weights of its own, so the method stays valid when ρ
changes between rounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridlane_coordinator.rules import AndersonSettings
from gridlane_shared.arrays import Floats


class Answer(NamedTuple):
    """A point on one side's curve."""

    mw: Floats
    prices: Floats
    """The side's marginal prices at those MW."""

    def scaled(self, rho: Floats) -> Floats:
        """MW and prices in one unit, the square root of $/h; shape (2, points)."""
        return np.array([self.mw * np.sqrt(rho), self.prices / np.sqrt(rho)])


def anderson_step(
    buyers: Sequence[Answer], sellers: Sequence[Answer], rho: Floats, settings: AndersonSettings
) -> Answer:
    """The mix of the sellers' answers that lies nearest to a mix of the buyers'. Both have as many."""
    buyer_rows, seller_rows = (
        np.array([one.scaled(rho).ravel() for one in side]) for side in (buyers, sellers)
    )
    mismatch = buyer_rows[-1] - seller_rows[-1]
    moves = np.vstack([seller_rows[:-1] - seller_rows[-1], buyer_rows[-1] - buyer_rows[:-1]])
    if not (len(moves) and mismatch.any()):
        return sellers[-1]
    ridge = settings.ridge * np.sum(moves**2, axis=1) + settings.ridge_of_mismatch * (mismatch @ mismatch)
    weights = np.linalg.solve(moves @ moves.T + np.diag(ridge), moves @ mismatch)
    answers = np.array(sellers)
    mw, prices = answers[-1] + np.tensordot(weights[: len(sellers) - 1], answers[:-1] - answers[-1], 1)
    return Answer(mw, prices)
