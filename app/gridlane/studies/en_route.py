"""Where drivers could charge on their way, found as it is needed (column generation).

Each share of the trips mixes its own choices in each period. One mix for all trips would need hundreds of
searches to spread a city's charging over its points.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridlane.studies.demands import FleetRules
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.model import RoadModel
from gridlane_itso.service.choices import Choices
from gridlane_shared.arrays import Floats

MOST_SHARES = 800
"""In all periods together, unless that leaves fewer than `LEAST_SHARES` to each."""
LEAST_SHARES = 100

_DETOUR_KWH_PER_KM = 0.1
"""At first a km counts as much as charging this much at the point that weighs most."""
_FADING = 0.8
"""How much of that is left after each search."""

_NOISE = 1e-6
"""A weight below this share of the largest is a solver's rounding."""


class EnRoute:
    """What one operator's trips are known to be able to draw at scale 1."""

    def __init__(self, roads: RoadModel, points: Sequence[str]) -> None:
        trips, periods = replace(roads, parked=()), roads.horizon.periods
        self._choices = Choices(trips, max(MOST_SHARES // periods, LEAST_SHARES))
        self._rows, self._shape = (
            np.array([points.index(name) for name in trips.points]),
            (len(points), periods),
        )
        self._first = list(self._choices.least(np.ones(len(self._rows)), list(range(periods))))
        """By period, share and point: the demand with the least energy."""
        self._further: list[dict[int, list[Floats]]] = [defaultdict(list) for _ in range(periods)]
        """By period and share."""
        self._kwh_per_km = _DETOUR_KWH_PER_KM
        self._loops: dict[int, bool] = {}
        """Whether a driver could go round and round to charge at a point, for those that were asked about."""
        self._driven = [period for period in range(periods) if trips.trips_per_hour(period).any()]
        self.least_mw = float(np.sum(self._first))
        """Summed over the points and periods."""
        self.exact = True
        """False if the last search left out some of what drivers could do."""

    @property
    def looping(self) -> list[int]:
        """The points, in the operator's order, at which any further demand is possible."""
        return [point for point, loops in self._loops.items() if loops]

    def add_to(self, rules: FleetRules) -> None:
        """Write the known demands down."""
        fixed_mw = np.zeros(self._shape)
        for period, (first, further) in enumerate(zip(self._first, self._further, strict=True)):
            fixed_mw[self._rows, period] = np.delete(first, list(further), axis=0).sum(axis=0)
            for share, choices in further.items():
                rules.add_mix(self._rows, period, np.array([first[share], *choices]))
        rules.add_fixed(fixed_mw)
        for period in self._driven:
            rules.add_free(self._rows[self.looping], period)

    def improve(self, weights: Floats, enough: float) -> float:
        """Add demands that weigh less than the known ones, and return by how much.

        The first search minds detours, or all drivers would try the same point, and one point at a time.
        If it gains no more than `enough`, a second one finds the true least.
        """
        weights = np.where(np.abs(weights) > _NOISE * np.abs(weights).max(), weights, 0.0)[self._rows]
        weights[self.looping] = np.maximum(weights[self.looping], 0)
        periods = [period for period in self._driven if weights[:, period].any()]
        self.exact, gain = True, 0.0
        for period in periods:
            own = np.maximum(weights[:, period], 0)
            (least,) = self._choices.least(own, [period], self._kwh_per_km)
            gain += self._keep(least, weights[:, period], period)
        self._kwh_per_km *= _FADING
        if gain > enough:
            return gain
        for period in periods:
            own = weights[:, period]
            found = self._least(own, period)
            if found is None:
                if self._finds_loops(own, period):
                    return np.inf
                self.exact = False
                (found,) = self._choices.least(np.maximum(own, 0), [period])
            gain += self._keep(found, own, period)
        return gain

    def _keep(self, demand_mw: Floats, weights: Floats, period: int) -> float:
        """Keep each share's demand if it weighs less than all that the share has. Returns the sum saved."""
        known = self._first[period] @ weights
        for share, choices in self._further[period].items():
            known[share] = min(known[share], (np.array(choices) @ weights).min())
        saved = known - demand_mw @ weights
        for share in np.flatnonzero(saved > _NOISE * np.abs(known).max()).tolist():
            self._further[period][share].append(demand_mw[share].copy())
        return float(saved.clip(min=0).sum())

    def _finds_loops(self, weights: Floats, period: int) -> bool:
        """Whether there is a new point with a negative weight at which demand alone can grow without end."""
        asked = [point for point in np.flatnonzero(weights < 0).tolist() if point not in self._loops]
        for point in asked:
            probe = np.where(np.arange(len(weights)) == point, -1e-3, 1.0)
            self._loops[point] = self._least(probe, period) is None
        return any(self._loops[point] for point in asked)

    def _least(self, weights: Floats, period: int) -> Floats | None:
        try:
            return next(self._choices.least(weights, [period]))
        except EndlessLoopError:
            return None
