"""The assignment of a whole horizon."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.store import PathStore
from gridlane_itso.assignment.period.state import Period
from gridlane_shared.arrays import Floats

_FEW_PATHS = 100_000
_MOST_GROWTH = 1.5
"""A store of more than a few paths is rebuilt once it has grown by this factor."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """Every period that has trips, by its number from 0. Periods that are alike may be one object."""

    store: PathStore
    periods: Mapping[int, Period]
    built: Floats
    """By station: the capacity that is added."""
    parked_mw: Floats
    """By point and period: what the parked vehicles were taken to draw in an ADMM step."""
    diary_stops: Floats
    """By station and period: the stops an hour with which diaries join its queue."""

    @classmethod
    def empty(cls, graph: ExtendedGraph, built: Floats) -> Self:
        """Roads with nobody on them."""
        model = graph.model
        parked_mw = np.zeros((len(model.points), model.horizon.periods))
        return cls(
            PathStore(graph), {}, built, parked_mw, np.zeros((len(model.stations), model.horizon.periods))
        )

    def load(self) -> Floats:
        """By resource and period. The queues hold the diaries' stops too."""
        load = np.zeros((self.parked_mw.shape[1], self.store.graph.resources))
        for number, period in self.periods.items():
            load[number] = period.load
        load[:, self.store.graph.queues] += self.diary_stops.T
        return load.T

    def demand_mw(self) -> Floats:
        """What vehicles draw en route, by point and period."""
        return self.store.graph.demand_mw(self.load())

    def having(self, periods: Mapping[int, Period]) -> Self:
        """A copy with these periods added or replaced."""
        return replace(self, periods=dict(sorted({**self.periods, **periods}.items())))

    def compacted(self) -> Self:
        """The same, in a new store if the old one has grown. That drops unused paths and sorts the others."""
        old = self.store
        if old.size < max(_FEW_PATHS, _MOST_GROWTH * old.first_size):
            return self
        used = np.zeros(old.size, np.bool_)
        for period in set(self.periods.values()):
            used[period.known.path] = True
        paths = np.flatnonzero(used).astype(np.uint32)
        paths = paths[np.argsort(old.shelf.columns.pair[paths], kind="stable")]
        store, place = PathStore(old.graph), np.zeros(old.size, np.uint32)
        place[paths] = store.add(old.shelf.columns, paths)
        moved = {
            own: replace(own, known=replace(own.known, store=store, path=place[own.known.path]))
            for own in set(self.periods.values())
        }
        return replace(self, store=store, periods={t: moved[own] for t, own in self.periods.items()})
