"""A solved state of the grid, before it is turned into tables."""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.network.rows import LineRows
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.tolerances import LEAST_SERVED_MW, NOISE_MW

NOISE_PRICE = 1e-6
"""A smaller multiplier, in $/MWh, is the solver's rounding."""

_SLACK_SHARE = 0.01
"""Keeps a limit that binds from counting as slack because a run ends a little short of it."""


def cleaned(amounts: Floats, noise: float = NOISE_MW) -> Floats:
    """Amounts without the solver's rounding round zero."""
    return np.where(np.abs(amounts) < noise, 0.0, amounts)


def is_slack(room_mw: Floats, limit_mw: Floats) -> Bools:
    """Whether a limit has room to spare, judged against its own size. An infinite one always has."""
    return np.asarray(np.isinf(limit_mw) | (room_mw > _SLACK_SHARE * np.abs(limit_mw) + LEAST_SERVED_MW))


@dataclass(frozen=True, eq=False)
class Operation:
    """A state of the grid that meets all its limits."""

    served_mw: Floats
    """By point and period."""
    offer_mw: Floats
    """By offer of the grid's own."""
    flow_mw: Floats
    """By line and period."""
    cost_error: float = 0.0
    """How far its cost lies below the proven least, through limits that it breaks by a rounding error."""

    def slack_rows(self, rows: LineRows) -> Bools:
        """Which of these limits on flows have room to spare."""
        return is_slack(-rows.overload(self.flow_mw), rows.nearer_limit(self.flow_mw)[1])
