"""A solved state of the grid, before it is turned into tables."""

from dataclasses import dataclass

from gridlane_shared.arrays import Floats

NOISE_PRICE = 1e-6
"""A smaller multiplier, in $/MWh, is the solver's rounding."""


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
