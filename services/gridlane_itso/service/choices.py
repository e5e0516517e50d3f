"""Where drivers could charge if time were no object, for one share of the trips at a time."""

import numpy as np

from gridlane_itso.assignment.horizon.least_bill import least_bill_paths, normalised
from gridlane_itso.assignment.network.graph import KWH_PER_MWH
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.model import RoadModel
from gridlane_itso.service.hops import Draws, HopPlanner
from gridlane_shared.arrays import Floats


class Choices:
    """The electric trips, cut into shares by class and origin. Each share charges where it likes."""

    def __init__(self, model: RoadModel, most_shares: int) -> None:
        search = self._search = checked_search(model)
        graph = self._graph = search.graph
        self._per_hour = {period: graph.per_hour(period) for period in set(graph.similarity.twin.values())}
        electric = [number for number, vehicle in enumerate(graph.vehicles) if vehicle.battery]
        pairs = np.arange(graph.pairs).reshape(-1, len(graph.vehicles)).T[electric].ravel()
        self._wanted = np.zeros(graph.pairs, np.bool_)
        self._wanted[pairs] = sum(self._per_hour.values(), np.zeros(graph.pairs))[pairs] > 0
        must_charge = (self._wanted & (search.shortest_km[:, None] > search.range_km).ravel())[pairs]
        count = max(int(must_charge.sum()), 1)
        self.shares = min(most_shares, count)
        self._share = np.full(graph.pairs, -1)
        self._share[pairs] = np.maximum(np.cumsum(must_charge) - 1, 0) * self.shares // count
        self._hops = HopPlanner(graph, pairs[must_charge], search.threads)

    def least(self, weights: Floats) -> Draws:
        """Each trip's plan with the least sum under these weights by point.

        Raises `EndlessLoopError` if the sum has no floor.
        """
        graph, weights = self._graph, normalised(weights)
        if weights.min() > 0:
            return self._hops.least(weights)
        found = least_bill_paths(self._search, weights, self._wanted)
        point = found.draw.astype(np.int64) - graph.points.start
        pair = np.repeat(found.pair, np.diff(found.draw_start))
        return Draws(pair[point >= 0], point[point >= 0], found.kwh[point >= 0])

    def demand_mw(self, draws: Draws, period: int) -> Floats:
        """What these plans draw in a period that has trips, by share and point."""
        points = len(self._graph.model.points)
        per_hour = self._per_hour[self._graph.similarity.twin[period]][draws.pair]
        cells = self._share[draws.pair] * points + draws.point
        drawn_mw = np.bincount(cells, per_hour * draws.kwh / KWH_PER_MWH, self.shares * points)
        return drawn_mw.astype(np.float64).reshape(self.shares, points)
