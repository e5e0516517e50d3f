"""The assignment of a whole horizon, and the order in which its periods are first solved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.costs import dot
from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.period import Period
from gridlane_itso.assignment.store import PathStore
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats

_FEW_PATHS = 100_000
_MOST_UNUSED = 0.5
"""A store of more than a few paths is rebuilt once this share of them is out of use."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """Every period that has trips, by its number from 0. Periods that are alike may be one object."""

    store: PathStore
    periods: Mapping[int, Period]
    built: Floats
    """By station: the capacity that is added."""
    parked_mw: Floats
    """By point and period: what the parked vehicles were taken to draw in an ADMM step."""

    @classmethod
    def empty(cls, graph: ExtendedGraph, built: Floats) -> Self:
        """Roads with nobody on them."""
        model = graph.model
        parked_mw = np.zeros((len(model.points), model.horizon.periods))
        return cls(PathStore(graph), {}, built, parked_mw)

    def load(self) -> Floats:
        """By resource and period."""
        load = np.zeros((self.parked_mw.shape[1], self.store.graph.resources))
        for number, period in self.periods.items():
            load[number] = period.load
        return load.T

    def demand_mw(self) -> Floats:
        """What vehicles draw en route, by point and period."""
        return self.store.graph.demand_mw(self.load())

    def having(self, periods: Mapping[int, Period]) -> Self:
        """A copy with these periods added or replaced."""
        return replace(self, periods=dict(sorted({**self.periods, **periods}.items())))

    def tidied(self) -> Self:
        """The same, in a new store if the old one holds too many paths that no period knows any more."""
        old = self.store
        if old.size < _FEW_PATHS:
            return self
        used = np.zeros(old.size, np.bool_)
        for period in set(self.periods.values()):
            used[period.known.path] = True
        if used.mean() > 1 - _MOST_UNUSED:
            return self
        paths = np.flatnonzero(used).astype(np.uint32)
        paths = paths[np.argsort(old.shelf.columns.pair[paths], kind="stable")]
        store, place = PathStore(old.graph), np.zeros(old.size, np.uint32)
        place[paths] = store.add(old.shelf.columns, paths)
        moved = {
            own: replace(own, known=replace(own.known, store=store, path=place[own.known.path]))
            for own in set(self.periods.values())
        }
        return replace(self, store=store, periods={t: moved[own] for t, own in self.periods.items()})


@dataclass(frozen=True)
class Start:
    """A period that starts from a mix of two solved ones, with this share of the second."""

    period: int
    nearest: int
    second: int
    share: float


class Likeness:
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
            if dot(way, span) > 0:
                return Start(period, nearest, second, min(dot(way, span) / dot(span, span), 0.5))
        return Start(period, nearest, nearest, 0.0)

    def _distance(self, one: int, other: int) -> float:
        return float(np.abs(self._ends[one] - self._ends[other]).sum())
