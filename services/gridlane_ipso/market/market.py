"""The DC optimal power flow, its Lagrangian dual function, and the check of a solution by its duality gap."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridlane_ipso.market.draft import Rules
from gridlane_ipso.market.offers import NOWHERE, Offers
from gridlane_ipso.network.flows import Network, summed
from gridlane_ipso.network.limits import LineLimits, Multipliers
from gridlane_ipso.network.rows import LineRows
from gridlane_shared.arrays import Floats, Ints

_ROUNDING = 1e-13
"""As a share of its terms: keeps the rounding of a sum from passing for a proof."""


@dataclass(frozen=True, eq=False)
class Market:
    """The problem (15) over a horizon, with any offers in place of the generators."""

    network: Network
    limits: LineLimits
    offers: Offers
    rules: Rules
    load_mw: Floats
    """By bus and period."""

    @cached_property
    def cells(self) -> Ints:
        """Each offer's place among all buses and periods. Those that inject nothing come after the last."""
        bus, period = self.offers.bus, self.offers.period
        return np.where(bus == NOWHERE, self.load_mw.size, bus * self.load_mw.shape[1] + period)

    def supply(self, offer_mw: Floats) -> Floats:
        """The offers' MW by bus and period."""
        return summed(self.cells, offer_mw, self.load_mw.size + 1)[:-1].reshape(self.load_mw.shape)

    def injection(self, offer_mw: Floats) -> Floats:
        """The net MW into each bus in each period."""
        return self.supply(offer_mw) - self.load_mw

    def earnings(self, lmp: Floats, rule_prices: Floats) -> Floats:
        """What each offer earns for a MW: its bus's price, less the charges of the rules that it is in."""
        return np.append(lmp, 0.0)[self.cells] - self.rules.charges(rule_prices, len(self.offers))

    def lower_bound(self, multipliers: Multipliers, offer_mw: Floats, lmp: Floats | None = None) -> float:
        """The Lagrangian dual function. Whatever the multipliers are, no clearing costs less."""
        lmp = multipliers.lmp(self.network) if lmp is None else lmp
        rows, idle_mw = multipliers.rows, self.network.idle_flow_mw
        idle_mw = idle_mw[rows.line] + rows.share * idle_mw[rows.outage]
        rent = _rent(multipliers.lines, rows.least_mw - idle_mw, rows.most_mw - idle_mw)
        rent += _rent(multipliers.devices, self.rules.least, self.rules.most)
        profit = self.offers.most_profit(self.earnings(lmp, multipliers.devices), offer_mw)
        return float(np.sum(lmp * self.load_mw)) - rent - profit

    def is_farkas_certificate(self, multipliers: Multipliers) -> bool:
        """Whether these prove that no clearing exists: with nothing to pay for, their bound is above zero."""
        lmp, free = multipliers.lmp(self.network), replace(self, offers=self.offers.free_of_charge())
        bound = free.lower_bound(multipliers, np.zeros(len(self.offers)), lmp)
        return bound > _ROUNDING * (1 + float(np.abs(lmp * self.load_mw).sum()))


def _rent(prices: Floats, least: Floats, most: Floats) -> float:
    return float(prices @ np.where(prices > 0, most, np.where(prices < 0, least, 0.0)))


@dataclass(frozen=True, eq=False)
class Clearing:
    """The MW of each offer, and the multipliers that price them."""

    market: Market
    mw: Floats
    multipliers: Multipliers
    rough: bool = False
    """Whether its solve is still under way."""

    @cached_property
    def injection_mw(self) -> Floats:
        """By bus and period."""
        return self.market.injection(self.mw)

    @cached_property
    def flow_mw(self) -> Floats:
        """By line and period."""
        return self.market.network.flows(self.injection_mw)

    @cached_property
    def broken(self) -> LineRows:
        """The limits that the flows break, by however little."""
        return self.market.limits.broken(self.flow_mw)

    @cached_property
    def lmp(self) -> Floats:
        """By bus and period."""
        return self.multipliers.lmp(self.market.network)

    @cached_property
    def cost(self) -> float:
        """The offers' $/h, summed over the periods."""
        return float(self.market.offers.costs(self.mw).sum())

    @cached_property
    def lower_bound(self) -> float:
        """No clearing of this market costs less."""
        return self.market.lower_bound(self.multipliers, self.mw, self.lmp)

    @cached_property
    def error(self) -> float:
        """The worse of the broken limits and the duality gap, each relative to the market's size.

        It is worked out from the network and the rules alone, so it trusts no solver's status.
        """
        market, rules = self.market, self.market.rules
        values = rules.values(self.mw)
        broken_mw = np.abs(market.network.by_island(self.injection_mw)).max()
        broken_mw = np.maximum(values - rules.most, rules.least - values).max(initial=broken_mw)
        broken_mw = self.broken.overload(self.flow_mw).max(initial=broken_mw)
        periods, moved_mw = market.load_mw.shape[1], np.abs(self.mw)
        size_mw = 100 + moved_mw.sum() / periods
        turnover = (
            periods * size_mw + np.abs(np.append(self.lmp, 0.0)[market.cells]) @ moved_mw + abs(self.cost)
        )
        error = np.maximum(broken_mw / size_mw, abs(self.cost - self.lower_bound) / turnover)
        return np.inf if np.isnan(error) else float(error)
