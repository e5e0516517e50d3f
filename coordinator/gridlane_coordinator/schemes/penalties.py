"""The penalties ρ of ADMM, in $/MWh per MW, by residual balancing (He, Yang and Wang 2000) at each entry."""

import numpy as np

from gridlane_coordinator.rules import Balancing
from gridlane_shared.arrays import Floats

RHO_RANGE = (1e-4, 1e5)
MOST_CHANGE = 4.0
CLEAR_CHANGE = 0.3
"""A smaller change in the logarithm of a ρ has no direction."""
FIRST_CEILING = 0.5
"""A common ρ stays below this share of the natural slope. Above it, prices run far ahead of the MW."""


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
        self._ceiling = FIRST_CEILING
        self._heading = np.zeros(len(smallness))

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

    def level(self, moved_mw: Floats, moved_prices: Floats, smallness: Floats, natural: float) -> None:
        """One ρ for all entries, but for their size, that follows how far prices and MW have moved lately.

        This is PDLP's primal weight (Applegate et al. 2021). It suits curves that run nearly parallel for a
        long way, where one soft entry would hold back all prices. Each overshoot halves its ceiling.
        """
        now = float(np.exp(np.log(self.rho / smallness).mean()))
        in_mw, in_price = moved_mw**2 @ smallness, moved_prices**2 @ (1 / smallness)
        wanted = now * np.clip(
            (in_price / in_mw) ** 0.25 / now**0.5 if in_mw else 1, 1 / MOST_CHANGE, MOST_CHANGE
        )
        if wanted > self._ceiling * natural:
            self._ceiling /= 2 if moved_prices @ self._heading < 0 else 1
            self._heading = moved_prices
        self.rho = np.clip(min(wanted, self._ceiling * natural) * smallness, *self._range)
