"""How near counts as the same, where more than one operator or module must agree on it."""

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.wire import AGREED_MW

NOISE_MW = 1e-6
"""One watt. Less is a solver's rounding, and must not be reported as a shortfall, a breach or an output."""

SERVED_SHARE = 1e-3
"""Keeps a small site from counting as served when all of its demand fits within `AGREED_MW`."""

LEAST_SERVED_MW = 5 * NOISE_MW
"""Keeps the rounding of two operators' solvers from making a point that draws next to nothing unserved."""


def served_within_mw(demand_mw: Floats) -> Floats:
    """By how much each point's demand may be missed and still count as served; shape (points, 1)."""
    size_mw = np.abs(demand_mw).max(axis=1, keepdims=True, initial=0.0)
    return np.asarray(np.clip(SERVED_SHARE * size_mw, LEAST_SERVED_MW, AGREED_MW))
