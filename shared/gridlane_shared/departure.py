"""How far drivers stray from the grid's plan. The grid bounds it, and the coordinator reports a breach."""

import numpy as np

from gridlane_shared.arrays import Floats


def departure_mw(difference_mw: Floats) -> Floats:
    """By period, the larger of all that the points draw above a plan and all that they draw below it."""
    return np.asarray(np.maximum(*(np.maximum(sign * difference_mw, 0).sum(axis=0) for sign in (1, -1))))
