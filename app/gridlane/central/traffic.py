"""The trips of one road operator, and the paths that are known for them."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import sparse

from gridlane.central.delays import Delays
from gridlane.central.plans import MOST_PATHS, ExtendedGraph, Plan, Tariff, too_many_paths
from gridlane_itso.model import RoadModel, Vehicle
from gridlane_shared.errors import InputError, Problem

KWH_PER_MWH = 1000.0


@dataclass(frozen=True)
class Cluster:
    """The vehicles of one class between one pair of nodes: a q of the paper."""

    vehicle: Vehicle
    origin: int
    destination: int


@dataclass(frozen=True)
class Incidence:
    """One column per path."""

    clusters: sparse.csr_array
    """1 in the row of the path's cluster, as in (8)."""
    uses: sparse.csr_array
    """How often it uses each link and station: A of (9)."""
    kwh: sparse.csr_array
    """What it buys at each station."""


class Traffic:
    """The clusters of a road network and the paths known for each."""

    def __init__(self, roads: RoadModel, delays: Delays) -> None:
        vehicles = [vehicle for vehicle in roads.vehicles if vehicle.share > 0]
        if len(vehicles) * len(roads.trips.per_hour) > MOST_PATHS:
            raise too_many_paths(roads)
        trips = list(zip(roads.trips.origin, roads.trips.destination, strict=True))
        self.roads = roads
        self.delays = delays
        self.clusters = [Cluster(vehicle, int(a), int(b)) for vehicle in vehicles for a, b in trips]
        rates = np.array([roads.trips_per_hour(period) for period in range(roads.horizon.periods)]).T
        self.per_hour = np.vstack([vehicle.share * rates for vehicle in vehicles])
        """By cluster and period."""
        sizes_kwh = [one.vehicle.battery.capacity_kwh if one.vehicle.battery else 0 for one in self.clusters]
        self.batteries_mw = np.array(sizes_kwh) @ self.per_hour / KWH_PER_MWH
        """By period: what it would take to fill each from empty."""
        self.paths: dict[tuple[int, Plan], None] = {}
        """Each with the number of its cluster, in the order of the columns."""
        self.mw_per_kwh = np.zeros((len(roads.points), len(self.delays.power)))
        """From energy at each resource to power at each point: M of (10)."""
        for resource, station in enumerate(roads.stations, len(roads.links.km)):
            self.mw_per_kwh[roads.points.index(station.point), resource] = 1 / KWH_PER_MWH
        self._graphs = {vehicle: ExtendedGraph(roads, vehicle.battery) for vehicle in vehicles}
        self._enumerate()

    def incidence(self) -> Incidence:
        """The known paths as matrices."""
        moves = [(column, move) for column, (_, plan) in enumerate(self.paths) for move in plan]
        where = [move.resource for _, move in moves], [column for column, _ in moves]
        shape = len(self.delays.power), len(self.paths)
        owners = [number for number, _ in self.paths], range(len(self.paths))
        return Incidence(
            sparse.csr_array((np.ones(len(self.paths)), owners), shape=(len(self.clusters), len(self.paths))),
            sparse.csr_array((np.ones(len(moves)), where), shape=shape),
            sparse.csr_array(([move.kwh for _, move in moves], where), shape=shape),
        )

    def add_cheapest(self, tariff: Tariff, period: int) -> float | None:
        """Add each cluster's cheapest path. Return their cost per hour, or nothing if loops earn money."""
        total, unbounded = 0.0, False
        for (vehicle, origin), members in self._by_origin():
            best, earning_loop = self._graphs[vehicle].cheapest(origin, tariff)
            unbounded |= earning_loop
            for destination, number in members.items():
                if destination not in best:
                    raise self._stranded(number)
                total += self.per_hour[number, period] * best[destination][0]
                self.paths[number, best[destination][1]] = None
        return None if unbounded else total

    def _enumerate(self) -> None:
        for (vehicle, origin), members in self._by_origin():
            for destination, plan in self._graphs[vehicle].loop_free(origin, set(members)):
                self.paths[members[destination], plan] = None
                if len(self.paths) > MOST_PATHS:
                    raise too_many_paths(self.roads)
        # A cluster may have no loop-free path at all, if its only charger needs a detour.
        self.add_cheapest(Tariff(self.delays.free_minutes, self.delays.minutes_per_kwh), 0)

    def _by_origin(self) -> list[tuple[tuple[Vehicle, int], dict[int, int]]]:
        """For each class and origin, the number of the cluster that goes to each destination."""
        groups = groupby(enumerate(self.clusters), key=lambda entry: (entry[1].vehicle, entry[1].origin))
        return [(key, {cluster.destination: number for number, cluster in group}) for key, group in groups]

    def _stranded(self, number: int) -> InputError:
        names, cluster, per_hour = self.roads.nodes.names, self.clusters[number], self.per_hour[number].max()
        cause = (
            f'{per_hour:,g} vehicles per hour of class "{cluster.vehicle.name}" have no route '
            f'within range, from "{names[cluster.origin]}" to "{names[cluster.destination]}"'
        )
        return InputError(Problem(cause, "Add a link or a station, or raise the charge", self.roads.source))
