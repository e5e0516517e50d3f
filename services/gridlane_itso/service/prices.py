"""Prices as a user gives them: one for all points, or some by name, each for all periods or by period."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.wire import LARGEST, require_points

DEFAULT_PRICE = 50.0
"""$/MWh."""

PricesByPoint = Mapping[str, float | Sequence[float]]
GivenPrices = float | PricesByPoint


def price_table(roads: RoadModel, prices: GivenPrices, others: PricesByPoint | None = None) -> Floats:
    """The price by point and period. A point that is not named has that in `others`, or else the default."""
    named: PricesByPoint = prices if isinstance(prices, Mapping) else dict.fromkeys(roads.points, prices)
    require_points("prices", named, roads.points, every=False)
    for point, figure in prices.items() if isinstance(prices, Mapping) else [("", prices)]:
        if np.ndim(figure) and np.shape(figure) != (roads.horizon.periods,):
            cause = f'there are {np.size(figure)} prices for "{point}", and the roads cover {roads.horizon}'
            raise InputError(Problem(cause, "Give one price, or one for each period", where="prices"))
        for price in np.ravel(figure):
            if not abs(price) <= LARGEST:
                mend = f"Give a number of $/MWh from {-LARGEST:g} to {LARGEST:g}"
                raise InputError(Problem(f"{price} is no price", mend, where="prices"))
    by_point = {**(others or {}), **named}
    return roads.horizon.array(by_point.get(point, DEFAULT_PRICE) for point in roads.points)
