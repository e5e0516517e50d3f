"""A grid made ready for solving, and the shapes that its questions and answers take."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.market import Market
from gridlane_ipso.market.offers import Generation, Offers
from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import Multipliers, Network
from gridlane_shared.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Charging:
    """Demand at every delivery point."""

    mw: Floats
    used: Bools
    """The points that the road side uses. The others are pinned at zero."""


@dataclass(frozen=True, eq=False)
class Pricing:
    """Prices at the delivery points, with the multipliers that stand behind them."""

    multipliers: Multipliers
    connection: Floats
    """The multiplier of each point's `max_mw`."""
    prices: Floats


class Grid:
    """A model with its network factorised. It never changes, so threads may share it."""

    def __init__(self, model: GridModel) -> None:
        self.model = model
        self.network = Network(model)
        self.generation = Generation(model.generators)
        self.point_bus = np.array([point.bus for point in model.points], dtype=np.int64)
        self.max_mw = np.array(
            [np.inf if point.max_mw is None else point.max_mw for point in model.points], dtype=np.float64
        )
        offers = self.bounded_offers()
        ends = offers.marginal_costs(np.array([offers.min_mw, offers.max_mw]))
        self.top_price = float(np.abs(ends).max(initial=1.0))
        """No generator's marginal cost is larger in size, in $/MWh."""

    def by_point(self, values: Mapping[str, float]) -> Floats:
        """Values in the order of the points, with zero for one that is not named."""
        return np.array([values.get(point.name, 0.0) for point in self.model.points], dtype=np.float64)

    def charging(self, demand_mw: Mapping[str, float]) -> Charging:
        """A demand that uses the points that it names."""
        used = np.array([point.name in demand_mw for point in self.model.points], dtype=bool)
        return Charging(self.by_point(demand_mw), used)

    def room_mw(self, charging: Charging) -> Floats:
        """The most that each point may draw."""
        return np.where(charging.used, self.max_mw, 0.0)

    def load_mw(self, charging_mw: Floats) -> Floats:
        """The d + u of (13), by bus."""
        return self.model.buses.load_mw + self.network.by_bus(self.point_bus, charging_mw)

    def market(self, charging_mw: Floats, *relief: Offers) -> Market:
        """The dispatch (15). Any offers to take load off the grid follow the generators' own."""
        return Market(self.network, sum(relief, self.generation.offers), self.load_mw(charging_mw))

    def pricing(self, multipliers: Multipliers, connection: Floats | None = None) -> Pricing:
        """Each point's LMP plus its connection charge, if there is one."""
        connection = np.zeros(len(self.point_bus)) if connection is None else connection
        return Pricing(multipliers, connection, self.network.lmp(multipliers)[self.point_bus] + connection)

    def bounded_offers(self) -> Offers:
        """The generators' offers. One with no limit gets the sum of all loads and all other limits."""
        offers = self.generation.offers
        sizes = np.abs(np.concatenate([self.model.buses.load_mw, self.max_mw, offers.min_mw, offers.max_mw]))
        return offers.within(float(sizes[np.isfinite(sizes)].sum()))
