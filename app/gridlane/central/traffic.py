"""The road half of (22): path flows, what they load, and what that costs."""

from dataclasses import dataclass
from itertools import groupby

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridlane.central.plans import MOST_PATHS, ExtendedGraph, Plan, Tariff, too_many_paths
from gridlane_itso.model import RoadModel, Vehicle
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem

KWH_PER_MWH = 1000.0


@dataclass(frozen=True)
class Cluster:
    """The vehicles of one class between one pair of nodes: a q of the paper."""

    vehicle: Vehicle
    origin: int
    destination: int
    per_hour: float


class Delays:
    """The delay curves of all links, followed by those of all station queues."""

    def __init__(self, roads: RoadModel) -> None:
        links, stations = roads.links, roads.stations
        waits = np.array([not station.at_origin for station in stations])
        minutes = np.append(links.minutes + links.extra_minutes, waits * [s.minutes for s in stations])
        delay = np.append(links.delay_minutes, waits * [s.delay_minutes for s in stations])
        power = np.append(links.power, [station.power for station in stations])
        self.capacity = np.append(links.capacity, [station.capacity for station in stations])
        self.free_minutes = minutes + np.where(power == 0, delay, 0)
        self.delay_minutes = np.where(power == 0, 0, delay)
        self.power = power
        self.congested = np.flatnonzero(self.delay_minutes > 0)
        charging = [0.0 if s.at_origin or not s.kw else 60 / s.kw for s in stations]
        self.minutes_per_kwh = np.append(np.zeros(len(links.km)), charging)

    def queueing(self, flow: Floats) -> Floats:
        """The minutes that congestion adds to each passage."""
        return np.asarray(self.delay_minutes * (flow / self.capacity) ** self.power)

    def total_queueing(self, utilisation: cp.Expression) -> cp.Expression:
        """The vehicle-minutes that congestion adds, given flow / capacity of the `congested` resources."""
        power, capacity = self.power[self.congested], self.capacity[self.congested]
        weight = self.delay_minutes[self.congested] * capacity
        total: cp.Expression = cp.Constant(0.0)
        for exponent in np.unique(power):
            # Whole powers become second-order cones, exactly, and those solve more surely than power cones.
            alike = np.flatnonzero(power == exponent)
            total += weight[alike] @ cp.power(utilisation[alike], exponent + 1, approx=exponent.is_integer())
        return total

    def least_queueing_less(self, marginal_minutes: Floats) -> float:
        """The least, over all flows, of the added vehicle-minutes less ``marginal_minutes · flow``."""
        busy = self.congested
        power, marginal = self.power[busy], marginal_minutes[busy]
        flow = self.capacity[busy] * (marginal / (self.delay_minutes[busy] * (power + 1))) ** (1 / power)
        return -float(np.sum(marginal * flow * power / (power + 1)))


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

    def __init__(self, roads: RoadModel) -> None:
        vehicles = [vehicle for vehicle in roads.vehicles if vehicle.share > 0]
        if len(vehicles) * len(roads.trips.per_hour) > MOST_PATHS:
            raise too_many_paths(roads)
        trips = list(zip(roads.trips.origin, roads.trips.destination, roads.trips.per_hour, strict=True))
        self.roads = roads
        self.delays = Delays(roads)
        self.clusters = [Cluster(v, int(a), int(b), v.share * rate) for v in vehicles for a, b, rate in trips]
        self.per_hour = np.array([cluster.per_hour for cluster in self.clusters])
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

    def add_cheapest(self, tariff: Tariff) -> float | None:
        """Add each cluster's cheapest path. Return their total cost, or nothing if loops earn money."""
        total, unbounded = 0.0, False
        for (vehicle, origin), members in self._by_origin():
            best, earning_loop = self._graphs[vehicle].cheapest(origin, tariff)
            unbounded |= earning_loop
            for destination, number in members.items():
                if destination not in best:
                    raise self._stranded(self.clusters[number])
                total += self.per_hour[number] * best[destination][0]
                self.paths[number, best[destination][1]] = None
        return None if unbounded else total

    def _enumerate(self) -> None:
        for (vehicle, origin), members in self._by_origin():
            for destination, plan in self._graphs[vehicle].loop_free(origin, set(members)):
                self.paths[members[destination], plan] = None
                if len(self.paths) > MOST_PATHS:
                    raise too_many_paths(self.roads)
        # A cluster may have no loop-free path at all, if its only charger needs a detour.
        self.add_cheapest(Tariff(self.delays.free_minutes, self.delays.minutes_per_kwh))

    def _by_origin(self) -> list[tuple[tuple[Vehicle, int], dict[int, int]]]:
        """For each class and origin, the number of the cluster that goes to each destination."""
        groups = groupby(enumerate(self.clusters), key=lambda entry: (entry[1].vehicle, entry[1].origin))
        return [(key, {cluster.destination: number for number, cluster in group}) for key, group in groups]

    def _stranded(self, cluster: Cluster) -> InputError:
        names = self.roads.nodes.names
        cause = (
            f'{cluster.per_hour:,g} vehicles per hour of class "{cluster.vehicle.name}" have no route '
            f'within range, from "{names[cluster.origin]}" to "{names[cluster.destination]}"'
        )
        return InputError(Problem(cause, "Add a link or a station, or raise the charge", self.roads.source))
