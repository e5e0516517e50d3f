"""The penalties ρ of ADMM, in $/MWh per MW, by residual balancing (He, Yang and Wang 2000) at each entry."""

import numpy as np

from gridlane_coordinator.rules import Balancing
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST

RHO_RANGE = (1e-4, 1e5)
MOST_CHANGE = 4.0
CLEAR_CHANGE = 0.3
"""A smaller change in the logarithm of a ρ has no direction."""


def natural_slope(prices: Floats, demand_mw: Floats) -> float:
    """The mean price over the mean demand."""
    return float(np.abs(prices).sum() / np.abs(demand_mw).sum()) if prices.any() and demand_mw.any() else 1.0


class Penalties:
    """Stiffens an entry where the sides differ mostly in MW, and softens it where mostly in price."""

    def __init__(self, first: float, smallness: Floats, tuning: Balancing) -> None:
        self.rho = np.clip(first * smallness, *RHO_RANGE)
        self._tuning = tuning
        self._range = np.maximum(RHO_RANGE[0], tuning.softest * np.minimum(self.rho, first)), RHO_RANGE[1]
        self._speed = np.ones(len(smallness))
        self._direction = np.zeros(len(smallness))

    def adapt(self, in_mw: Floats, in_price: Floats, *, late: bool = False) -> None:
        """Follow the squared primal and dual residuals, both in dollars an hour."""
        tuning = self._tuning
        inertia = tuning.inertia * np.mean(in_mw + in_price)
        change = np.clip(((in_mw + inertia) / (in_price + inertia)) ** 0.25, 1 / MOST_CHANGE, MOST_CHANGE)
        direction = np.sign(np.log(change)) * (np.abs(np.log(change)) > CLEAR_CHANGE)
        turned = direction * self._direction < 0
        damping = tuning.late_damping if late else tuning.damping
        self._speed = np.minimum(self._speed * np.where(turned, damping, tuning.recovery), 1.0)
        self._direction = np.where(direction, direction, self._direction)
        self.rho = np.clip(self.rho * change**self._speed, *self._range)

    def level(self, rho: Floats) -> None:
        """Take these penalties. Balancing starts afresh from them."""
        self.rho = rho.clip(1 / LARGEST, LARGEST)
        self._speed, self._direction = np.ones(len(rho)), np.zeros(len(rho))
