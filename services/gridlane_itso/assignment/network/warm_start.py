"""Warm starts: which periods are alike, and the farthest-first order in which they are first solved."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats


@dataclass(frozen=True)
class Start:
    """A period that starts from a mix of two solved ones, with this share of the second."""

    period: int
    nearest: int
    second: int
    share: float


class Similarity:
    """How alike the periods' trips are, judged by how many start and end at each node."""

    def __init__(self, model: RoadModel) -> None:
        periods, trips = model.horizon.periods, model.trips
        tables = np.zeros(periods) if model.table_of_period is None else model.table_of_period
        factors = np.ones(periods) if model.trip_profile is None else model.trip_profile
        firsts: dict[tuple[float, float], int] = {}
        twins = [firsts.setdefault(key, t) for t, key in enumerate(zip(tables, factors, strict=True))]
        self._ends: dict[int, Floats] = {}
        for period in firsts.values():
            if (volume := model.trips_per_hour(period)).any():
                ends = [np.bincount(nodes, volume) for nodes in (trips.origin, trips.destination)]
                self._ends[period] = np.concatenate(ends, dtype=np.float64)
        self.twin = {period: first for period, first in enumerate(twins) if first in self._ends}
        """For each period that has trips, the first one with the very same."""
        volumes = {period: float(self._ends[first].sum()) for period, first in self.twin.items()}
        total = sum(volumes.values())
        self.weight = {period: volume / total for period, volume in volumes.items()}
        """Each period's share of all trips."""
        self.busiest = max(volumes, key=volumes.__getitem__, default=0)

    def waves(self) -> Iterator[list[Start]]:
        """The distinct periods after the busiest. Each wave fills the widest gaps that earlier ones left."""
        solved = [self.busiest]
        away = {period: self._distance(period, self.busiest) for period in self._ends if period != solved[0]}
        while away:
            wave = []
            for _ in range(min(max(2, len(solved) - 1), len(away))):
                chosen = max(away, key=away.__getitem__)
                wave.append(self._start(chosen, solved))
                del away[chosen]
                away = {period: min(far, self._distance(period, chosen)) for period, far in away.items()}
            yield wave
            solved += [start.period for start in wave]

    def _start(self, period: int, solved: list[int]) -> Start:
        """The nearest solved period, and the nearest on the other side if there is one."""
        nearest, *others = sorted(solved, key=lambda other: self._distance(period, other))
        way = self._ends[period] - self._ends[nearest]
        for second in others:
            span = self._ends[second] - self._ends[nearest]
            if (along := float((way * span).sum())) > 0:
                return Start(period, nearest, second, min(along / float((span * span).sum()), 0.5))
        return Start(period, nearest, nearest, 0.0)

    def _distance(self, one: int, other: int) -> float:
        return float(np.abs(self._ends[one] - self._ends[other]).sum())
