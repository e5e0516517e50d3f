"""One pass over all pairs: Dijkstra's search first, then the label searches for those that it leaves open."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from gridlane_itso.assignment.kernels.jit import NO_ROOM
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns
from gridlane_itso.assignment.kernels.trees import TripsByOrigin, Wanted, drive_direct
from gridlane_itso.assignment.network.graph import ExtendedGraph, new_tree, range_km
from gridlane_itso.assignment.paths.columns import first_columns, join_columns, new_columns
from gridlane_itso.assignment.search.chargers import Chargers
from gridlane_itso.assignment.search.guided import GuidedPlanner, Left
from gridlane_itso.assignment.search.stops import StopPlanner
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.threads import spread, thread_count

_LINKS_PER_BATCH = 100_000
"""Origins are handed to threads in batches whose trees scan about this many links."""

_STEPS_PER_ROUTE = 256


class PathSearch:
    """Finds cheaper paths than the known ones. It keeps no flows, so threads may share it."""

    def __init__(self, graph: ExtendedGraph) -> None:
        self.graph = graph
        by_origin, batteries = graph.by_origin, [vehicle.battery for vehicle in graph.vehicles]
        size = math.ceil(_LINKS_PER_BATCH / max(len(graph.km), 1))
        self._batches = [
            TripsByOrigin(
                by_origin.origin[first:end], by_origin.start[first : end + 1], by_origin.destination
            )
            for first, end in pairwise([*range(0, len(by_origin.origin), size), len(by_origin.origin)])
        ]
        threads = thread_count()
        self.threads = threads if len(self._batches) > 1 else 1
        """One, where the network is too small to keep more busy."""
        self._electric = np.array([battery is not None for battery in batteries], np.bool_)
        self.range_km = np.array(
            [
                range_km(own.initial_kwh - own.arrive_kwh, own.kwh_per_km) if own else np.inf
                for own in batteries
            ]
        )
        """By class: the longest route that it can take without a stop."""
        no_route = Wanted(np.full(len(batteries), -1.0), np.zeros(graph.pairs))
        self.shortest_km = self._drive(graph.km, no_route)[1]
        """By trip; infinite where there is no route."""
        self._chargers = Chargers(graph) if any(batteries) and graph.pairs else None
        self._guided = self._chargers and GuidedPlanner(graph, self._chargers, self.shortest_km, self.threads)
        self._by_stops: StopPlanner | None = None

    def cheaper_paths(self, unit_cost: Floats, known: Floats, most_stops: int = 0) -> Columns:
        """For each pair, its cheapest path if that beats the `known` cost by more than rounding.

        Raises `EndlessLoopError` where no path is the cheapest. With `most_stops` it looks for good paths
        instead, which may go round a loop that earns money until they have made so many stops.
        """
        below = known * (1 - ROUNDING * np.sign(known))
        chargers = self._chargers
        charging_pays = bool(chargers and (chargers.kwh_costs(unit_cost) < 0).any())
        range_km = np.where(self._electric & charging_pays, -1.0, self.range_km)
        found, cheapest = self._drive(unit_cost[self.graph.links], Wanted(range_km, below))
        if chargers:
            floor = np.where(charging_pays & np.isfinite(cheapest), -np.inf, cheapest)
            is_open = ((floor[:, None] < below.reshape(-1, len(range_km))) & self._electric).ravel()
            for columns in found:
                is_open[columns.pair] = False
            found += self._plan(chargers, unit_cost, np.flatnonzero(is_open), below, most_stops)
        return join_columns(found)

    def without_detours(self, unit_cost: Floats) -> Floats:
        """The costs with energy so dear that no loop or detour earns money."""
        return self._chargers.without_detours(unit_cost) if self._chargers else unit_cost

    def _plan(
        self, chargers: Chargers, unit_cost: Floats, pairs: Ints, below: Floats, most_stops: int
    ) -> list[Columns]:
        """Plans with stops. Most runs never need the search from stop to stop, so it is made on demand."""
        if not len(pairs):
            return []
        if self._guided and (chargers.kwh_costs(unit_cost)[: chargers.public] >= 0).all():
            found, left = self._guided.plan(unit_cost, pairs, below)
        else:
            found, left = [], Left.unguided(self.graph, pairs)
        if left is None:
            return found
        self._by_stops = self._by_stops or StopPlanner(self.graph, chargers, self.shortest_km, self.threads)
        ends = np.searchsorted(left.pairs, [batch.start[-1] * len(self.range_km) for batch in self._batches])
        batches = [batch for batch in np.split(left.pairs, ends) if len(batch)]
        return found + self._by_stops.plan(unit_cost, batches, below, left, most_stops)

    def _drive(self, link_cost: Floats, wanted: Wanted) -> tuple[list[Columns], Floats]:
        """The wanted routes without a stop, and each trip's cheapest cost when range is no concern."""
        cheapest = np.empty(len(self.graph.by_origin.destination))
        work = partial(self._drive_batch, link_cost[self.graph.forward.link], wanted, cheapest)
        return spread(work, self._batches, self.threads), cheapest

    def _drive_batch(
        self, arc_cost: Floats, wanted: Wanted, cheapest: Floats, batch: TripsByOrigin
    ) -> Columns:
        star, pairs = self.graph.forward, (batch.start[-1] - batch.start[0]) * len(wanted.range_km)
        steps = pairs * min(_STEPS_PER_ROUTE, len(star.through))
        while True:
            found = new_columns(pairs, steps, 0)
            count = drive_direct(star, arc_cost, batch, wanted, new_tree(star), cheapest, found)
            if count != NO_ROOM:
                return first_columns(found, count)
            steps *= 4
