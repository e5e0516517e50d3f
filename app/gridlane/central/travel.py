"""The road half of (22) for one operator: path flows in each period, what they load, and what that costs."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import dual, held, priced, summed_by, unknowns, value
from gridlane.central.plans import Tariff
from gridlane.central.traffic import Incidence, Traffic
from gridlane_shared.arrays import Floats


@dataclass(frozen=True, eq=False)
class Flows:
    """An assignment. Arrays have a column for each period, except `added`."""

    paths: Incidence
    path_flow: Floats
    flow: Floats
    stops: Floats
    """By link and station: all vehicles an hour, and those among them that have diaries."""
    kwh: Floats
    """Bought per hour, by link and station."""
    added: Floats
    """Capacity, by link and station."""
    demand_mw: Floats


class Travel:
    """The unknowns over the paths known so far: each path's share of its cluster. Diaries add `stops`."""

    def __init__(self, traffic: Traffic, stops: cp.Expression) -> None:
        self._stops = stops
        self._traffic, self._paths = traffic, traffic.incidence()
        roads, delays, paths = traffic.roads, traffic.delays, self._paths
        self._dollars_per_minute = roads.value_of_time * roads.horizon.period_hours
        self._share = unknowns(len(traffic.paths), roads.horizon.periods)
        self.cost = self._dollars_per_minute * priced(stops, delays.free_minutes[:, None])
        self.choices: list[cp.Constraint] = []
        """That every trip is made. With these alone, time does not count."""
        self.congestion: list[cp.Constraint] = []
        path_flow = self._share
        if traffic.paths:
            path_flow = cp.multiply(paths.clusters.T @ traffic.per_hour, self._share)
            self.choices = [self._share >= 0, paths.clusters @ self._share == 1]
            free_minutes = delays.free_minutes @ paths.uses + delays.minutes_per_kwh @ paths.kwh
            self.cost += self._dollars_per_minute * cp.sum(free_minutes @ path_flow)
        self.demand_mw = summed_by(traffic.mw_per_kwh @ paths.kwh, path_flow)
        self._busy = delays.congested
        if len(busy := self._busy):
            use, self._added = unknowns(len(busy), roads.horizon.periods), cp.Variable(len(busy))
            flow = summed_by(paths.uses[busy], path_flow) + stops[busy]
            self._loading = cp.multiply(1 / delays.capacity[busy, None], flow) <= use
            minutes, cones = delays.heeded_expression(use, self._added)
            self.cost += self._dollars_per_minute * minutes + delays.added_price[busy] @ self._added
            limits = held(np.zeros(len(busy)), self._added, delays.most_added[busy])
            self.congestion = [self._loading, *cones, *limits]

    def flows(self) -> Flows:
        """The assignment of the last solve, with every trip made exactly."""
        traffic, paths, delays = self._traffic, self._paths, self._traffic.delays
        shares = np.maximum(value(self._share), 0)
        path_flow = shares * (paths.clusters.T @ (traffic.per_hour / (paths.clusters @ shares)))
        added, kwh = np.zeros(len(delays.power)), paths.kwh @ path_flow
        if len(self._busy):
            added[self._busy] = np.clip(value(self._added), 0, delays.most_added[self._busy])
        stops = value(self._stops).clip(0)
        return Flows(
            paths, path_flow, paths.uses @ path_flow + stops, stops, kwh, added, traffic.mw_per_kwh @ kwh
        )

    def marginal_minutes(self) -> Floats:
        """What one more vehicle added to the cost of congestion in the last solve, by link and station."""
        delays = self._traffic.delays
        minutes = np.zeros((len(delays.power), self._share.shape[1]))
        if len(self._busy):
            per_vehicle = np.maximum(dual(self._loading), 0) / delays.capacity[self._busy, None]
            minutes[self._busy] = per_vehicle / self._dollars_per_minute
        return minutes


def travel_regret(traffic: Traffic, flows: Flows, marginal_minutes: Floats, prices: Floats) -> float:
    """The cost of some flows less its Lagrangian bound. The search behind the bound adds its paths."""
    roads, delays = traffic.roads, traffic.delays
    hours, value_of_time = roads.horizon.period_hours, roads.value_of_time
    bound = delays.least_less(marginal_minutes, hours * value_of_time)
    for period in np.flatnonzero(traffic.per_hour.any(axis=0)).tolist():
        tariff = Tariff(
            per_use=value_of_time * (delays.free_minutes + marginal_minutes[:, period]),
            per_kwh=value_of_time * delays.minutes_per_kwh + prices[:, period] @ traffic.mw_per_kwh,
        )
        cheapest = traffic.add_cheapest(tariff, period)
        bound += -np.inf if cheapest is None else hours * cheapest
    minutes = np.sum(delays.free_minutes @ flows.flow + delays.minutes_per_kwh @ flows.kwh)
    minutes += delays.heeded_minutes(flows.flow, flows.added)
    # The diaries' own regret counts their stops, at these marginal minutes.
    minutes -= np.sum((delays.free_minutes[:, None] + marginal_minutes) * flows.stops)
    cost = hours * (value_of_time * minutes + np.sum(prices * flows.demand_mw))
    return max(float(cost + delays.added_price @ flows.added - bound), 0.0)
