"""A load, the offers that may meet it, and the check that a clearing of them is optimal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridlane_ipso.market.offers import Offers
from gridlane_ipso.network.flows import Multipliers, Network
from gridlane_shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class Market:
    """The problem (15), with any offers in place of the generators."""

    network: Network
    offers: Offers
    load_mw: Floats
    """By bus."""

    def injection(self, offer_mw: Floats) -> Floats:
        """The net MW into each bus."""
        return self.network.by_bus(self.offers.bus, offer_mw) - self.load_mw

    def lower_bound(self, multipliers: Multipliers, offer_mw: Floats) -> float:
        """The dual function. Whatever the multipliers are, no clearing costs less."""
        network = self.network
        lmp = network.lmp(multipliers)
        priced = np.flatnonzero(multipliers.lines)
        line_prices = multipliers.lines[priced]
        limit_mw = np.where(line_prices > 0, network.max_flow_mw[priced], network.min_flow_mw[priced])
        rent = line_prices @ (limit_mw - network.idle_flow_mw[priced])
        return float(lmp @ self.load_mw - rent) - self.offers.most_profit(lmp, offer_mw)


@dataclass(frozen=True, eq=False)
class Clearing:
    """The MW of each offer, and the multipliers that price them."""

    market: Market
    mw: Floats
    multipliers: Multipliers

    @cached_property
    def flow_mw(self) -> Floats:
        """By line."""
        return self.market.network.flows(self.market.injection(self.mw))

    @cached_property
    def lmp(self) -> Floats:
        """By bus."""
        return self.market.network.lmp(self.multipliers)

    @cached_property
    def cost(self) -> float:
        """The offers' $/h."""
        return float(self.market.offers.costs(self.mw).sum())

    @cached_property
    def lower_bound(self) -> float:
        """No clearing of this market costs less."""
        return self.market.lower_bound(self.multipliers, self.mw)

    @cached_property
    def error(self) -> float:
        """The worse of the broken limits and the duality gap, each relative to the market's size.

        It is worked out from the network alone, so it trusts no solver's status.
        """
        network = self.market.network
        imbalance_mw = np.abs(network.by_island(self.market.injection(self.mw))).max()
        broken_mw = network.overload(self.flow_mw).max(initial=imbalance_mw)
        size_mw = 100 + np.abs(self.mw).sum()
        turnover = size_mw + np.abs(self.lmp[self.market.offers.bus] * self.mw).sum() + abs(self.cost)
        error = np.maximum(broken_mw / size_mw, abs(self.cost - self.lower_bound) / turnover)
        return float(np.nan_to_num(error, nan=np.inf, posinf=np.inf))
