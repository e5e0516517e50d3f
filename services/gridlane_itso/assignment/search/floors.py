"""Tabulates the floors: the admissible lower bounds that guide the A* label search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.floors import Floors, StopFloors
from gridlane_itso.assignment.kernels.layout import Records
from gridlane_itso.assignment.kernels.sweeps import OFFER, Shortcuts, seed_stops, sweep
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.search.chargers import Chargers, Priced
from gridlane_itso.assignment.search.hierarchy import Hierarchy
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import checkpoint

_MOST_LEVELS = 48


class Shared(NamedTuple):
    """What the floors of all destinations share at some costs."""

    priced: Priced
    arc_cost: Floats
    shortcuts: Shortcuts
    offers: Records
    cost_to: Floats


class FloorTables:
    """What the floors take from the network and the stations before any cost is known."""

    def __init__(self, graph: ExtendedGraph, chargers: Chargers, most_lack_kwh: float) -> None:
        """No trip lacks more than `most_lack_kwh` on its shortest route."""
        self._graph, self._chargers = graph, chargers
        self._hierarchy = Hierarchy(graph)
        self.rank = self._hierarchy.rank
        self._sites = self._hierarchy.rank[chargers.node[: chargers.public]]
        self._km = self._hierarchy.priced(graph.km)
        self._km_to = self._to_chargers(self._km, graph.km)
        public = chargers.records[: chargers.public]
        self._offerer = np.repeat(np.arange(len(public)), public["options_to"] - public["options_from"])
        self._offer_kwh = chargers.options_kwh[: len(self._offerer)]
        self._step_kwh = _step_kwh(self._offer_kwh, most_lack_kwh)

    def levels(self, lack_kwh: float) -> int:
        """How many there are for trips that lack so much, with one to spare for detours."""
        return int(np.clip(np.ceil(lack_kwh / self._step_kwh), 0, _MOST_LEVELS)) + 2

    def shared(self, unit_cost: Floats) -> Shared:
        """The tables that do not depend on the destination."""
        link_cost, priced = unit_cost[self._graph.links], self._chargers.priced(unit_cost)
        offers, own = np.zeros(len(self._offerer), OFFER), priced.chargers.take(self._offerer)
        offers["cost"] = own["stop_cost"] + own["kwh_cost"] * self._offer_kwh
        offers["charger"], offers["node"] = self._offerer, self._chargers.node[self._offerer]
        offers["steps"] = np.clip(
            np.ceil(self._offer_kwh / self._step_kwh * (1 - 1e-12)), 1, 2 * _MOST_LEVELS
        )
        offers["followed"] = own["next"] >= 0
        shortcuts, arc_cost = self._hierarchy.priced(link_cost), link_cost[self._graph.forward.link]
        return Shared(priced, arc_cost, shortcuts, offers, self._to_chargers(shortcuts, link_cost))

    def floors(self, shared: Shared, destinations: Ints, lack_kwh: float) -> Floors:
        """The floors with a lane for each destination, for trips that lack at most so much."""
        rank, sites, lanes = self._hierarchy.rank, self._sites, len(destinations)
        levels = self.levels(lack_kwh)
        tables, stops = (
            np.full((2 + levels, len(rank), lanes), np.inf),
            np.full((levels, len(sites), lanes), np.inf),
        )
        km, with_stop, cost = tables[0], tables[1], tables[2:]
        km[rank[destinations], np.arange(lanes)] = cost[0, rank[destinations], np.arange(lanes)] = 0.0
        sweep(self._km, km)
        sweep(shared.shortcuts, cost[0])
        stops[0] = shared.priced.chargers["stop_cost"][: len(sites), None] + cost[0, sites]
        np.minimum.at(with_stop, sites, stops[0])
        sweep(shared.shortcuts, with_stop)
        for level in range(1, levels):
            checkpoint()
            seed_stops(shared.offers, self._graph.forward, shared.arc_cost, rank, cost, level, stops[level])
            sweep(shared.shortcuts, cost[level])
        after = cost[:, sites].transpose(2, 0, 1).copy()
        after[:, 0] = with_stop[sites].T
        onward = km[sites].T.copy(), stops.transpose(2, 0, 1).copy(), after
        by_stop = StopFloors(self._step_kwh, shared.priced.ideal, self._km_to, shared.cost_to, *onward)
        return Floors(by_stop, rank, km, cost, with_stop)

    def _to_chargers(self, shortcuts: Shortcuts, link_cost: Floats) -> Floats:
        """By rank and charger, the cheapest way there. That from a zone is for a trip that starts in it."""
        rank, links = self._hierarchy.rank, self._graph.model.links
        table = np.full((len(rank), len(self._sites)), np.inf)
        table[self._sites, np.arange(len(self._sites))] = 0.0
        sweep(shortcuts, table)
        leaving = np.flatnonzero(~self._graph.forward.through[links.tail])
        np.minimum.at(
            table, rank[links.tail[leaving]], link_cost[leaving, None] + table[rank[links.head[leaving]]]
        )
        return table


def join_lanes(parts: Sequence[StopFloors]) -> StopFloors:
    """The lanes of all parts, one after another. A part's highest level is a floor under all higher ones."""
    levels = np.arange(max(part.cost_from.shape[1] for part in parts))
    return parts[0]._replace(
        km_from=np.concatenate([part.km_from for part in parts]),
        cost_from=np.concatenate([part.cost_from.take(levels, axis=1, mode="clip") for part in parts]),
        cost_after=np.concatenate([part.cost_after.take(levels, axis=1, mode="clip") for part in parts]),
    )


def _step_kwh(options_kwh: Floats, most_lack_kwh: float) -> float:
    """The largest step that divides every option, or a multiple of it if that would take too many levels."""
    step = float(np.gcd.reduce(np.rint(np.minimum(options_kwh, 1e9) * 1000).astype(np.int64))) / 1000 or 1.0
    return step * max(float(np.ceil(most_lack_kwh / _MOST_LEVELS / step)), 1.0)
