"""The extended graph of section III-C, as numbered resources that paths use.

A path uses one unit of each link and station queue that it passes. At a stop it also uses, by the kWh,
the station's plugs (the charging time) and its delivery point (the energy).
"""

import numpy as np

from gridlane_itso.assignment.kernels.heap import ENTRY
from gridlane_itso.assignment.kernels.layout import Star
from gridlane_itso.assignment.kernels.trees import Tree, TripsByOrigin, grow_tree
from gridlane_itso.assignment.network.warm_start import Similarity
from gridlane_itso.model import CHARGE_TOLERANCE_KWH, RoadModel
from gridlane_shared.arrays import Bools, Floats, Ints

KWH_PER_MWH = 1000.0


class ExtendedGraph:
    """A model's links, stations and trips in the form that the solver reads. Nothing here changes."""

    def __init__(self, model: RoadModel) -> None:
        self.model = model
        links, trips, stations = model.links, model.trips, model.stations
        self.km = np.array(links.km, dtype=np.float64)
        through = np.array(model.nodes.through, dtype=np.bool_)
        self.forward = _star(links.tail, links.head, self.km, through)
        self.backward = _star(links.head, links.tail, self.km, through)

        self.links = slice(0, len(links.tail))
        self.queues = _after(self.links, len(stations))
        self.plugs = _after(self.queues, len(stations))
        self.points = _after(self.plugs, len(model.points))
        self.resources: int = self.points.stop
        self.marks = np.random.default_rng(0).integers(1 << 42, size=self.resources).astype(np.float64)
        """A random whole number for each resource, by whose sums paths are told apart."""
        number = {point: index for index, point in enumerate(model.points)}
        self.station_point = np.array([number[station.point] for station in stations], dtype=np.int64)

        origins, first_trip = np.unique(trips.origin, return_index=True)
        self.by_origin = TripsByOrigin(
            origins.astype(np.int64),
            np.append(first_trip, len(trips.origin)).astype(np.int64),
            np.array(trips.destination, dtype=np.int64),
        )
        self.vehicles = tuple(vehicle for vehicle in model.vehicles if vehicle.share > 0)
        self.similarity = Similarity(model)
        self.pairs = len(trips.origin) * len(self.vehicles)
        """How many there are. Pair ``trip * len(vehicles) + c`` is class ``c`` on that trip."""

    def per_hour(self, period: int) -> Floats:
        """Each pair's vehicles per hour in a period."""
        shares = [vehicle.share for vehicle in self.vehicles]
        return np.outer(self.model.trips_per_hour(period), shares).ravel()

    def demand_mw(self, load: Floats) -> Floats:
        """The demand (10) at each point, from loads by resource, or by resource and period."""
        return load[self.points] / KWH_PER_MWH


def range_km(spare_kwh: Floats | float, kwh_per_km: Floats | float) -> Floats:
    """How far this much charge goes. Below zero where there is none to spare."""
    kwh = np.add(spare_kwh, CHARGE_TOLERANCE_KWH)
    return np.where(kwh < 0, -1.0, kwh / np.maximum(kwh_per_km, 1e-200))


def new_tree(star: Star) -> Tree:
    """The buffers for one search at a time."""
    nodes = len(star.through)
    heap = np.empty(len(star.head) + nodes, ENTRY)
    return Tree(np.full(nodes, np.inf), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), heap)


def least_km(star: Star, roots: Ints, head_start_km: Floats | float = 0.0) -> Floats:
    """By node, the least distance from any root, less that root's head start."""
    tree = new_tree(star)
    np.minimum.at(tree.cost, roots, -head_start_km)
    grow_tree(star, star.km, np.unique(roots), tree)
    return tree.cost


def _after(before: slice, count: int) -> slice:
    return slice(before.stop, before.stop + count)


def _star(tail: Ints, head: Ints, km: Floats, through: Bools) -> Star:
    nodes = len(through)
    order = np.argsort(tail, kind="stable")
    start = np.searchsorted(tail[order], np.arange(nodes + 1))
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail])
    lowest, highest = np.full(nodes, nodes), np.full(nodes, -1)
    np.minimum.at(lowest, ends, others)
    np.maximum.at(highest, ends, others)
    return Star(
        start=start.astype(np.uint32),
        head=head[order].astype(np.uint32),
        link=order.astype(np.uint32),
        km=km[order],
        through=through,
        leads_on=through & (lowest < highest),
    )
