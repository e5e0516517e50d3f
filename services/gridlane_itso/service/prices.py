"""Prices as a user gives them: one for all points, or some by name."""

from collections.abc import Mapping

import numpy as np

from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.wire import LARGEST, require_points

DEFAULT_PRICE = 50.0
"""$/MWh."""


def price_vector(
    roads: RoadModel, prices: float | Mapping[str, float], others: Mapping[str, float] | None = None
) -> Floats:
    """The price at each point. One that is not named has its price in `others`, or else the default."""
    named = prices if isinstance(prices, Mapping) else dict.fromkeys(roads.points, prices)
    require_points("prices", named, roads.points, every=False)
    for price in prices.values() if isinstance(prices, Mapping) else [prices]:
        if not abs(price) <= LARGEST:
            mend = f"Give a number of $/MWh from {-LARGEST:g} to {LARGEST:g}"
            raise InputError(Problem(f"{price} is no price", mend, where="prices"))
    by_point = {**(others or {}), **named}
    return np.array([by_point.get(point, DEFAULT_PRICE) for point in roads.points], np.float64)
