"""Serving a given demand: its exact flow, what must be built for it, and what that costs."""

from functools import cached_property

import numpy as np

from gridlane_dso.flow.base import Rows, State
from gridlane_dso.pricing.limits import ROUNDING, SLACK_SHARE, Limits
from gridlane_dso.pricing.linear import Linearisation, Pricing
from gridlane_shared.arrays import Bools, Floats

_SAFE_SHARE = 0.9


class Service:
    """One feeder serving a demand, whether or not that keeps its limits."""

    def __init__(self, limits: Limits, demand_mw: Floats, start: State | None = None) -> None:
        self.limits, self.demand_mw = limits, demand_mw
        self.state, self.carried = limits.carry(demand_mw, start)
        self.added_mw = (self.state.import_mw - limits.base.import_mw) / np.maximum(self.carried, 1e-30)
        """What it adds to the import. What a feeder cannot carry is given the losses of what it can."""
        self.excess = limits.readings(self.state) - limits.limit
        self.needed = limits.needed(self.excess)
        self.given = np.minimum(self.needed, limits.room)
        """By group: what is built, and by how much the band is left at its price."""
        self.costs = self.given * limits.price * limits.hours
        """By group, in dollars for the horizon."""

    @cached_property
    def anchor(self) -> State:
        """Where to take tangents: at its flow, or well short of a collapse, at which they stand upright."""
        if (self.carried == 1).all():
            return self.state
        return self.limits.flow.solve(self.state.charging_mw * np.where(self.carried < 1, _SAFE_SHARE, 1))

    @cached_property
    def beyond(self) -> Floats:
        """By gauge and period, how far the limits are passed even with all that may give way."""
        return np.asarray(self.limits.readings(self.state) - self.limits.utmost)

    @cached_property
    def broken(self) -> Bools:
        """The gauges and periods that are beyond the slack that a status allows."""
        slack = np.broadcast_to(self.limits.slack, self.beyond.shape).copy()
        built = slice(self.limits.ratings.start, None)
        slack[built] += SLACK_SHARE * self.given[self.limits.group[built]]
        return self.beyond > slack

    @property
    def fits(self) -> bool:
        """Whether the demand keeps the limits, to that slack."""
        return bool((self.carried == 1).all() and not self.broken.any())

    def pricing(self, supply_prices: Floats) -> Pricing:
        """Its marginal costs: the price of what gives way is borne by the row that needs most of it."""
        limits = self.limits
        giving = (self.excess > ROUNDING * limits.slack) & (limits.room[limits.group] > 0)
        rows = Rows.where(giving & (self.excess == self.needed[limits.group]))
        groups, first = np.unique(limits.group[rows.gauge, rows.period], return_index=True)
        return Pricing(Linearisation(limits, self.anchor, rows[first]), supply_prices, limits.price[groups])
