"""Every limit on the flows over a horizon, and the prices that their multipliers make."""

from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridlane_ipso.model import GridModel
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.outages import Outages
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The (γ, μ) of (17) in $/MWh, and the devices' own. A limit's is above zero at its upper end."""

    energy: Floats
    """By island and period."""
    rows: LineRows
    lines: Floats
    """One for each of `rows`. Every other limit on a flow has the multiplier 0."""
    devices: Floats
    """One for each row of the market's `Rules`."""

    def congestion(self, network: Network, chosen: Bools | bool = True) -> Floats:
        """What these rows, or all, add to the price, by bus and period."""
        shape = (network.line_count, self.energy.shape[1])
        prices = self.lines * chosen
        if not prices.any():
            return np.zeros((network.bus_count, shape[1]))
        return -network.sensitivity(self.rows.on_flows(prices, shape))

    def lmp(self, network: Network) -> Floats:
        """The price (17), by bus and period."""
        return self.energy[network.island] + self.congestion(network)


class LineLimits:
    """The limits of the intact grid and those after each outage. It never changes."""

    def __init__(self, model: GridModel, network: Network) -> None:
        self.least_mw, self.most_mw = _flow_limits(model)
        """In the intact grid, by line and period."""
        self.contradictory = bool((self.least_mw > self.most_mw).any())
        self.outages = Outages(network, model, model.security) if model.security else None

    def without_outages(self) -> Self:
        """The limits of the intact grid alone."""
        limits = copy(self)
        limits.outages = None
        return limits

    def intact(self, chosen: Bools) -> LineRows:
        """The intact grid's rows for the chosen lines and periods."""
        line, period = np.nonzero(chosen)
        outage, share = np.full(len(line), INTACT), np.zeros(len(line))
        return LineRows(line, outage, period, share, self.least_mw[chosen], self.most_mw[chosen])

    def limited(self) -> LineRows:
        """Every row of the intact grid that has a limit."""
        return self.intact(np.isfinite(self.least_mw) | np.isfinite(self.most_mw))

    def in_every_period(self, rows: LineRows) -> LineRows:
        """The limits on the same lines after the same outages, over the whole horizon."""
        rows, periods = rows.distinct()[0], self.most_mw.shape[1]
        each, period = np.divmod(np.arange(len(rows) * periods), periods)
        line, outage = rows.line[each], rows.outage[each]
        least_mw, most_mw = self.least_mw[line, period], self.most_mw[line, period]
        if self.outages:
            after = outage != INTACT
            most_mw[after] = self.outages.rating_mw[line[after], period[after]]
            least_mw[after] = -most_mw[after]
        return LineRows(line, outage, period, rows.share[each], least_mw, most_mw)

    def broken(self, flow_mw: Floats, margin_mw: float = 0.0) -> LineRows:
        """The intact grid's broken rows, and for each line and period the worst one after an outage.

        A row with less room than the margin counts as broken.
        """
        rows = self.intact((flow_mw + margin_mw > self.most_mw) | (flow_mw - margin_mw < self.least_mw))
        return rows + self.outages.broken(flow_mw, margin_mw) if self.outages else rows


def _flow_limits(model: GridModel) -> tuple[Floats, Floats]:
    """The least and the most flow that the ratings and the angle limits allow."""
    branches, rating_mw = model.branches, model.limit_mw
    ends = np.outer([-np.inf, np.inf], np.ones(len(rating_mw)))
    bends = branches.reactance != 0
    angles = np.array([branches.angle_min_rad, branches.angle_max_rad]) - branches.shift_rad
    ends[:, bends] = np.sort(model.base_mva * angles[:, bends] / branches.reactance[bends], axis=0)
    return np.maximum(-rating_mw, ends[0, :, None]), np.minimum(rating_mw, ends[1, :, None])
