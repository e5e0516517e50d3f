"""The time that links and station queues take, and what more capacity at a station costs."""

import cvxpy as cp
import numpy as np

from gridlane_itso.model import RoadModel
from gridlane_itso.tolls import TollRule
from gridlane_shared.arrays import Floats


class Delays:
    """The delay curves of all links, followed by those of all station queues. Flows are by period too."""

    def __init__(self, roads: RoadModel, tolls: TollRule) -> None:
        self.tolls = tolls
        links, stations = roads.links, roads.stations
        no_links = np.zeros(len(links.km))
        waits = np.array([not station.at_origin for station in stations])
        minutes = np.append(links.minutes + links.extra_minutes, waits * [s.minutes for s in stations])
        delay = np.append(links.delay_minutes, waits * [s.delay_minutes for s in stations])
        self.power = np.append(links.power, [station.power for station in stations])
        self.capacity = np.append(links.capacity, [station.capacity for station in stations])
        self.free_minutes = minutes + np.where(self.power == 0, delay, 0)
        self.delay_minutes = np.where(self.power == 0, 0, delay)
        self.congested = np.flatnonzero(self.delay_minutes > 0)
        charging = [0.0 if s.at_origin or not s.kw else 60 / s.kw for s in stations]
        self.minutes_per_kwh = np.append(no_links, charging)
        self.tolled = np.append(
            np.full(len(no_links), tolls == "all"), np.full(len(stations), tolls != "none")
        )
        self._heeded = np.where(self.tolled, 1.0, 1 / (self.power + 1))
        """The share of the total delay that is minimised. Without a toll it is the potential (19)."""
        self.most_added = np.append(no_links, [station.expand_capacity for station in stations])
        self.added_price = np.append(no_links, [station.expand_price for station in stations])

    def queueing(self, flow: Floats, added: Floats) -> Floats:
        """The minutes that congestion adds to each passage."""
        use = np.maximum(flow, 0) / (self.capacity + added)[:, None]
        return np.asarray(self.delay_minutes[:, None] * use ** self.power[:, None])

    def heeded_minutes(self, flow: Floats, added: Floats) -> float:
        """The vehicle-minutes of congestion that the program minimises, summed over the periods."""
        return float(self._heeded @ (flow * self.queueing(flow, added)).sum(axis=1))

    def heeded_expression(
        self, use: cp.Expression, added: cp.Expression
    ) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The same, given flow over present capacity and the capacity added, at the `congested` resources."""
        power, capacity = self.power[self.congested], self.capacity[self.congested]
        weight = (self._heeded * self.delay_minutes)[self.congested] * capacity
        grows = self.most_added[self.congested] > 0
        total: cp.Expression = cp.Constant(0.0)
        for exponent in np.unique(power[~grows]):
            # Whole powers become second-order cones, exactly, and those solve more surely than power cones.
            alike = np.flatnonzero((power == exponent) & ~grows)
            total += cp.sum(weight[alike] @ cp.power(use[alike], exponent + 1, approx=exponent.is_integer()))
        cones: list[cp.Constraint] = []
        for place in np.flatnonzero(grows):
            delay = cp.Variable(use.shape[1])
            size = (1 + added[place] / capacity[place]) * np.ones(use.shape[1])
            if power[place].is_integer():
                for period in range(use.shape[1]):
                    both = cp.hstack([delay[period], size[period]])
                    cones.append(use[place, period] <= cp.geo_mean(both, [1, int(power[place])]))
            else:
                cones.append(cp.PowCone3D(delay, size, use[place], 1 / (power[place] + 1)))
            total += weight[place] * cp.sum(delay)
        return total, cones

    def least_less(self, marginal_minutes: Floats, dollars_per_minute: float) -> float:
        """The least, over flows and building, of both their costs less ``marginal_minutes · flow``."""
        busy = self.congested
        power, marginal = self.power[busy, None], marginal_minutes[busy]
        use = (marginal / ((self._heeded * self.delay_minutes)[busy, None] * (power + 1))) ** (1 / power)
        gain = dollars_per_minute * (marginal * use * power / (power + 1)).sum(axis=1)
        profit = np.maximum(gain - self.added_price[busy], 0)
        return -float(gain @ self.capacity[busy] + profit @ self.most_added[busy])
