"""The known paths of every pair in one period, and the flows on them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.kernels.columns import add_loads, price_paths
from gridlane_itso.assignment.kernels.layout import Columns, Indices
from gridlane_itso.assignment.paths.columns import every_path
from gridlane_itso.assignment.paths.store import PathStore
from gridlane_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Flows:
    """An assignment that meets (8). Paths are sorted by pair, and some may carry no flow."""

    store: PathStore
    volume: Floats
    """By pair: vehicles per hour."""
    pair: Indices
    path: Indices
    """Places in the store."""
    per_hour: Floats
    load: Floats
    """By resource."""

    @classmethod
    def all_on(cls, store: PathStore, volume: Floats, columns: Columns) -> Self:
        """Every pair's vehicles on its only path."""
        nothing = np.empty(0, np.uint32)
        flows = cls(store, volume, nothing, nothing, np.empty(0), np.empty(0))
        flows = flows.with_paths(columns, every_path(columns))
        return flows.carrying(volume[flows.pair])

    def carrying(self, per_hour: Floats) -> Self:
        """The same paths with these flows, and the loads that they cause."""
        load = np.zeros(self.store.graph.resources)
        add_loads(self.store.shelf.columns, self.path, per_hour, load)
        return replace(self, per_hour=per_hour, load=load)

    def costs(self, unit_cost: Floats) -> tuple[Floats, Floats]:
        """Each path's cost, and each pair's least."""
        cost, least = np.empty(len(self.path)), np.full(len(self.volume), np.inf)
        price_paths(self.store.shelf.columns, self.path, self.pair, unit_cost, cost, least)
        return cost, least

    def to_beat(self, least: Floats) -> Floats:
        """What a search must beat, given each pair's least cost. A pair with no vehicles needs no path."""
        return np.where(self.volume > 0, least, -np.inf)

    def with_paths(self, new: Columns, chosen: Indices) -> Self:
        """The same flows with some of the new paths on offer too."""
        order = chosen[np.argsort(new.pair[chosen], kind="stable")]
        return self._inserted(new.pair[order].astype(np.uint32), self.store.add(new, order))

    def with_paths_of(self, other: "Flows") -> Self:
        """The same flows with the other's paths on offer too. Both must share a store."""
        new = self._places_of(other) < 0
        return self._inserted(other.pair[new], other.path[new])

    def only(self, keep: Bools) -> Self:
        """Without the other paths, which must carry no flow."""
        return replace(self, pair=self.pair[keep], path=self.path[keep], per_hour=self.per_hour[keep])

    def blended(self, other: "Flows", share: float, volume: Floats) -> Self:
        """Flows of another volume, in which each pair splits as in a mix with this share of the other."""
        other = other.only(other.per_hour > 0)
        both = self.with_paths_of(other)
        mix = (1 - share) * both.per_hour
        mix[both._places_of(other)] += share * other.per_hour
        unused = np.flatnonzero(np.bincount(both.pair, mix) == 0)
        mix[np.searchsorted(both.pair, unused)] = 1.0
        per_hour = mix / np.bincount(both.pair, mix)[both.pair] * volume[both.pair]
        return replace(both, volume=volume).carrying(per_hour)

    def _inserted(self, pair: Indices, path: Indices) -> Self:
        """Within a pair, the old paths come first."""
        new = np.zeros(len(self.pair) + len(pair), np.bool_)
        new[np.searchsorted(self.pair, pair, side="right") + np.arange(len(pair))] = True
        old, pairs, paths = ~new, np.empty(len(new), np.uint32), np.empty(len(new), np.uint32)
        per_hour = np.zeros(len(new))
        pairs[old], paths[old], per_hour[old] = self.pair, self.path, self.per_hour
        pairs[new], paths[new] = pair, path
        return replace(self, pair=pairs, path=paths, per_hour=per_hour)

    def _places_of(self, other: "Flows") -> Ints:
        """Where each of the other's paths stands here, or -1."""
        own, wanted = ((flows.pair.astype(np.int64) << 32) + flows.path for flows in (self, other))
        order = np.argsort(own, kind="stable")
        places = order[np.minimum(np.searchsorted(own[order], wanted), len(own) - 1)]
        return np.where(own[places] == wanted, places, -1)
