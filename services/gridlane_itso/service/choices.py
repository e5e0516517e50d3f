"""Where drivers could charge if time were no object, for one share of the trips at a time."""

from collections.abc import Iterator

import numpy as np

from gridlane_itso.assignment.graph import KWH_PER_MWH
from gridlane_itso.assignment.reach import checked_search
from gridlane_itso.assignment.warmup import load_kernels
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats

_TIE_BREAK = 1e-10
"""What is added to each weight and charged for a km, so that no plan wastes what is free."""


class Choices:
    """The electric trips, cut into shares by class and origin. Each share charges where it likes."""

    def __init__(self, model: RoadModel, most_shares: int) -> None:
        load_kernels(charging=True)
        self._search = checked_search(model)
        graph = self._graph = self._search.graph
        electric = [number for number, vehicle in enumerate(graph.vehicles) if vehicle.battery]
        pairs = np.arange(graph.pairs).reshape(-1, len(graph.vehicles)).T[electric].ravel()
        self.shares = min(most_shares, len(pairs))
        self._share = np.full(graph.pairs, -1)
        self._share[pairs] = np.arange(len(pairs)) * self.shares // max(len(pairs), 1)

    def least(self, weights: Floats, periods: list[int], per_km: float = 0.0) -> Iterator[Floats]:
        """For each period, the MW by share and point with the least sum under these weights by point.

        Each km adds `per_km` times the largest weight. Raises `EndlessLoopError` if the sum has no floor.
        """
        graph, points = self._graph, len(weights)
        unit_cost = np.zeros(graph.resources)
        unit_cost[graph.points] = weights / (np.abs(weights).max() or 1) + _TIE_BREAK
        unit_cost[graph.links] = graph.km * (per_km + _TIE_BREAK / (graph.km.max() or 1))
        wanted = np.any([graph.per_hour(period) > 0 for period in periods], axis=0) & (self._share >= 0)
        found = self._search.cheaper_paths(unit_cost, np.where(wanted, np.inf, -np.inf))
        point = found.draw.astype(np.int64) - graph.points.start
        at_point = point >= 0
        pair = np.repeat(found.pair, np.diff(found.draw_start))[at_point]
        cells, mwh = self._share[pair] * points + point[at_point], found.kwh[at_point] / KWH_PER_MWH
        for period in periods:
            drawn_mw = np.bincount(cells, graph.per_hour(period)[pair] * mwh, self.shares * points)
            yield drawn_mw.astype(np.float64).reshape(self.shares, points)
