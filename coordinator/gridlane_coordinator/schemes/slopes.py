"""The slopes ρ of ADMM, in $/MWh per MW: one for each entry, each following its own mismatch."""

from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats

SLOPE_RANGE = (1e-4, 1e5)
MOST_CHANGE = 4.0
CLEAR_CHANGE = 0.3
"""A smaller change in the logarithm of a slope has no direction."""


@dataclass(frozen=True)
class Tuning:
    """How boldly the slopes move."""

    first_share: float
    """The first slope, as a share of the mean price over the mean demand."""
    inertia: float
    """An entry whose squared mismatch is below this share of the mean keeps its slope, more or less."""
    softest: float = 0.0
    """No slope falls below this share of the first."""
    damping: float = 1.0
    """A slope that turns back changes only this much as fast from then on."""
    recovery: float = 1.0
    """While it does not, it regains speed by this factor a round."""


HOUR_TUNING = Tuning(first_share=1.0, inertia=0.1)
DAY_TUNING = Tuning(first_share=0.1, inertia=0.01, softest=0.02, damping=0.7, recovery=1.1)
"""Parked fleets move far for a small gain, so a day starts softer and adapts faster."""


def natural_slope(prices: Floats, demand_mw: Floats) -> float:
    """The mean price over the mean demand."""
    return float(np.abs(prices).sum() / np.abs(demand_mw).sum()) if prices.any() and demand_mw.any() else 1.0


class Slopes:
    """Stiffens an entry where the sides differ mostly in MW, and softens it where mostly in price."""

    def __init__(self, first: float, size: int, tuning: Tuning) -> None:
        self.rho = np.full(size, first)
        self._tuning = tuning
        self._range = max(SLOPE_RANGE[0], tuning.softest * first), SLOPE_RANGE[1]
        self._speed = np.ones(size)
        self._direction = np.zeros(size)

    def adapt(self, in_mw: Floats, in_price: Floats) -> None:
        """Follow the squared mismatches in MW and in price, both in dollars an hour."""
        tuning = self._tuning
        inertia = tuning.inertia * np.mean(in_mw + in_price)
        change = np.clip(((in_mw + inertia) / (in_price + inertia)) ** 0.25, 1 / MOST_CHANGE, MOST_CHANGE)
        direction = np.sign(np.log(change)) * (np.abs(np.log(change)) > CLEAR_CHANGE)
        turned = direction * self._direction < 0
        self._speed = np.minimum(self._speed * np.where(turned, tuning.damping, tuning.recovery), 1.0)
        self._direction = np.where(direction, direction, self._direction)
        self.rho = np.clip(self.rho * change**self._speed, *self._range)
