"""Choosing nodes for synthetic stations: within reach of every trip, and spread over where trips are."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Bools, Floats, Ints

FARTHEST_KM = 40.0
"""Unless their count is given, stations are added until every trip starts and ends this near to one."""

MOST_BY_DEFAULT = 200


class _Roads:
    """Distances by road. A zone's links leave from a twin of its node, so that no route passes through it."""

    def __init__(self, model: RoadModel) -> None:
        size, links = len(model.nodes.names), model.links
        self.exit: Ints = np.arange(size) + size * ~model.nodes.through
        self.directed = _graph(self.exit[links.tail], links.head, links.km, 2 * size)
        self.reversed = self.directed.T.tocsr()
        self.undirected = _graph(links.tail, links.head, links.km, size)
        self.trips = model.trips

    def served_by(self, node: int) -> Bools:
        """Which trips can call at a node, however far it is."""
        reaches = np.isfinite(dijkstra(self.reversed, indices=node))[self.exit[self.trips.origin]]
        reached = np.isfinite(dijkstra(self.directed, indices=node))[self.trips.destination]
        served: Bools = (reaches & reached) | (self.trips.origin == node) | (self.trips.destination == node)
        return served

    def km_from(self, nodes: list[int]) -> Floats:
        """How far each node is from the nearest of these, in either direction."""
        km: Floats = dijkstra(self.undirected, directed=False, indices=nodes, min_only=True)
        return km


def _graph(tail: Ints, head: Ints, km: Floats, size: int) -> csr_array:
    """Of parallel links only the shortest counts, and a length of zero must stay a link."""
    order = np.argsort(km, kind="stable")
    kept = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    return csr_array((km[kept] + 1e-9, (tail[kept], head[kept])), shape=(size, size))


def place(model: RoadModel, wanted: int | None, random: np.random.Generator) -> list[int]:
    """The nodes of `wanted` stations: more if trips need them, fewer if the network has no room."""
    roads = _Roads(model)
    sites = _sites(roads, len(model.nodes.names))
    weight = _trip_ends(roads, sites)
    nodes = _cover(roads, sites, weight)
    least = wanted or max(2, round(2 * math.sqrt(np.count_nonzero(weight))))
    km = roads.km_from(nodes)
    while (free := np.setdiff1d(sites[np.isfinite(km[sites])], nodes)).size:
        far = free[(weight[free] > 0) & (km[free] > FARTHEST_KM)]
        if len(nodes) < least:
            # As in k-means++, but with a little weight everywhere, for when trip ends run out.
            chances = (weight[free] + 1e-6 * weight.max()) * (km[free] + 1e-3) ** 2
            nodes.append(int(random.choice(free, p=chances / chances.sum())))
        elif wanted is None and far.size and len(nodes) < MOST_BY_DEFAULT:
            nodes.append(int(far[km[far].argmax()]))
        else:
            break
        km = np.minimum(km, roads.km_from(nodes[-1:]))
    return sorted(nodes)


def trip_ends_near(model: RoadModel, nodes: list[int]) -> Floats:
    """How many trips start or end nearest to each of some nodes. Those that repeat share theirs."""
    sites, place, repeats = np.unique(nodes, return_inverse=True, return_counts=True)
    return np.asarray((_trip_ends(_Roads(model), sites)[sites] / repeats)[place])


def _sites(roads: _Roads, size: int) -> Ints:
    """Nodes that a vehicle can come back to, so that a stop there is only a detour. Failing those, all."""
    _, component = connected_components(roads.directed, connection="strong")
    on_a_loop = np.flatnonzero(np.bincount(component)[component[:size]] > 1)
    return on_a_loop if on_a_loop.size else np.arange(size)


def _trip_ends(roads: _Roads, sites: Ints) -> Floats:
    """How many trips start or end nearer to each site than to any other."""
    *_, nearest = dijkstra(
        roads.undirected, directed=False, indices=sites, min_only=True, return_predecessors=True
    )
    ends = np.concatenate([roads.trips.origin, roads.trips.destination])
    homes = np.where(nearest[ends] >= 0, nearest[ends], ends)
    return np.bincount(homes, np.tile(roads.trips.per_hour, 2), len(nearest)).astype(np.float64)


def _cover(roads: _Roads, sites: Ints, weight: Floats) -> list[int]:
    """Nodes that give every trip somewhere to call. In a well connected network the busiest site does."""
    nodes = [int(sites[weight[sites].argmax()])]
    unserved = ~roads.served_by(nodes[0])
    while unserved.any():
        trip = int((roads.trips.per_hour * unserved).argmax())
        ends = [int(roads.trips.origin[trip]), int(roads.trips.destination[trip])]
        near = [int(sites[roads.km_from([end])[sites].argmin()]) for end in ends]
        gains = {node: roads.served_by(node) & unserved for node in near + ends}
        nodes.append(max(gains, key=lambda node: int(gains[node].sum())))
        unserved &= ~gains[nodes[-1]]
    return nodes
