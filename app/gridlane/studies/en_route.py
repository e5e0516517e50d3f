"""Where drivers could charge on their way, found as it is needed: column generation, period by period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridlane.studies.demands import FleetRules
from gridlane_itso.model import RoadModel
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.wire.v2 import Prices

_NOISE = 1e-7
"""A weight below this share of the largest is a solver's rounding."""


class EnRoute:
    """The demands of one operator's trips at scale 1 that are known so far. Any mix of them is possible."""

    def __init__(self, roads: RoadModel, points: Sequence[str]) -> None:
        trips = replace(roads, parked=())
        self._session = RoadOperator(trips).open_session()
        self._horizon, self._names, self._count = roads.horizon, trips.points, len(points)
        self._rows = [points.index(name) for name in trips.points]
        self._loops: dict[int, bool] = {}
        """Whether a driver could go round and round to charge at a point, for those that were asked about."""
        least = self._least(np.ones((self._count, self._horizon.periods)))
        assert least is not None
        self.least_mw = least
        """The demand with the least energy."""
        self._known = [[column] for column in least.T]
        self.exact = True
        """False once only part of what drivers could do was searched."""

    def add_to(self, rules: FleetRules) -> list[Ints]:
        """Write the known demands down. Returns the unknowns for energy that is burnt in loops."""
        for period, choices in enumerate(self._known):
            rules.add_mix(period, choices)
        driven = [period for period, choices in enumerate(self._known) if np.any(choices)]
        return [
            rules.add_free(point, period)
            for point, loops in self._loops.items()
            if loops
            for period in driven
        ]

    def improve(self, weights: Floats) -> float:
        """Add the demands that weigh least. Returns how much less they weigh than the known ones."""
        weights = np.where(np.abs(weights) > _NOISE * np.abs(weights).max(), weights, 0.0)
        looping = [point for point, loops in self._loops.items() if loops]
        weights[looping] = np.maximum(weights[looping], 0)
        least = self._least(weights)
        if least is None:
            if self._finds_loops(weights):
                return np.inf
            self.exact = False
            least = self._least(np.maximum(weights, 0))
            assert least is not None
        gain = 0.0
        for choices, own, column in zip(self._known, weights.T, least.T, strict=True):
            if (saved := float((np.array(choices) @ own).min() - column @ own)) > 0:
                choices.append(column)
                gain += saved
        return gain

    def _finds_loops(self, weights: Floats) -> bool:
        """Whether there is a new point with a negative weight at which demand alone can grow without end."""
        asked = [row for row in self._rows if row not in self._loops and weights[row].min() < 0]
        for row in asked:
            probe = np.ones(weights.shape)
            probe[row] = -1e-3
            self._loops[row] = self._least(probe) is None
        return any(self._loops[row] for row in asked)

    def _least(self, weights: Floats) -> Floats | None:
        own = weights[self._rows] / (np.abs(weights).max() or 1.0)
        reply = self._session.least_demand(Prices(prices=dict(zip(self._names, own.tolist(), strict=True))))
        if reply.status != "optimal":
            return None
        demand_mw = np.zeros(weights.shape)
        demand_mw[self._rows] = self._horizon.array(reply.demand_mw[name] for name in self._names)
        return demand_mw
