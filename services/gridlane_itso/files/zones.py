"""The nodes at which each zone's trips start and end."""

import numpy as np

from gridlane_itso.files.network import Network
from gridlane_itso.files.routes import connected, standing
from gridlane_itso.files.trips import ZoneTrips
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import MOST_ALIKE, count, quoted, some

MOST_NODES = 4
"""A zone's trips are shared among no more nodes than this, since pairs grow with its square."""


def zone_nodes(table: ZoneTrips, rows: Ints, network: Network) -> Ints:
    """Each zone's nodes, of shape (zones, MOST_NODES) and filled up with -1. Only `rows` have trips."""
    index = {name: node for node, name in enumerate(network.nodes.names)}
    used = np.unique(np.concatenate([table.origin[rows], table.destination[rows]])).tolist()
    chosen = {zone: network.zones.get(table.zones[zone], []) for zone in used}
    namesakes = {zone: [index[name]] if (name := table.zones[zone]) in index else [] for zone in used}
    differing = [table.zones[zone] for zone in used if chosen[zone] != namesakes[zone]]
    unclear = any(len(nodes) != 1 for nodes in chosen.values())
    if not network.zones:
        chosen = namesakes
    elif unclear and all(namesakes.values()) and 2 * len(differing) < len(used):
        # zone_id cannot place every zone, and most zones are numbered as their nodes, so all are.
        chosen = namesakes
        cause = f"zones are read as node ids, though the nodes {some(differing, 3)} lack that zone_id"
        table.findings.warn(cause, "To choose, give one node of each zone the node_type centroid")
    if several := [zone for zone in used if len(chosen[zone]) > 1]:
        rank = standing(network.nodes, network.links)
        chosen |= {zone: _spread(np.array(chosen[zone]), rank) for zone in several}
        zones = count(len(several), "zone")
        cause = f"in {zones} of several nodes, trips are shared evenly among up to {MOST_NODES}"
        table.findings.warn(cause, "To choose, give each zone a centroid")
    nodes = np.full((len(table.zones), MOST_NODES), -1, dtype=np.int64)
    for zone, own in chosen.items():
        nodes[zone, : len(own)] = own
    if not network.drop_unreachable:
        _refuse_unplaced(
            table, rows, [zone for zone in used if not chosen[zone] and table.zones[zone]], network
        )
    return nodes


def node_pairs(starts: Ints, ends: Ints, network: Network) -> tuple[Ints, Ints, Ints, Floats]:
    """Entries between zones, given by their nodes, as pairs of nodes: the entry, both ends and its share.

    An entry is shared evenly among the pairs that have a route. If none has, its first pair takes it all.
    """
    if (starts[:, 1] < 0).all() and (ends[:, 1] < 0).all():
        return np.arange(len(starts)), starts[:, 0], ends[:, 0], np.ones(len(starts))
    entry, first, second = np.nonzero((starts >= 0)[:, :, None] & (ends >= 0)[:, None, :])
    origin, destination = starts[entry, first], ends[entry, second]
    kept = connected(network.nodes, network.links, origin, destination) & (origin != destination)
    kept |= (first + second == 0) & (np.bincount(entry, kept)[entry] == 0)
    entry = entry[kept]
    return entry, origin[kept], destination[kept], 1 / np.bincount(entry)[entry]


def _spread(nodes: Ints, rank: Ints) -> list[int]:
    """Of the best connected nodes, a few that are evenly spaced in the file."""
    best = nodes[rank[nodes] == rank[nodes].max()]
    size = min(len(best), MOST_NODES)
    spaced: list[int] = best[(2 * np.arange(size) + 1) * len(best) // (2 * size)].tolist()
    return spaced


def _refuse_unplaced(table: ZoneTrips, rows: Ints, zones: list[int], network: Network) -> None:
    for zone in zones[:MOST_ALIKE]:
        name = table.zones[zone]
        own = rows[(table.origin[rows] == zone) | (table.destination[rows] == zone)]
        trips = f"{table.volume[own].sum():,.6g} trips start or end at {quoted(name)}"
        if network.zones:
            cause = f"{trips}, but no node has that zone_id"
            mend = "Give the zone a node, or set drop_unreachable = true in [network] to leave its trips out"
        else:
            cause = f"{trips}, which is no node of the network"
            mend = (
                table.findings.suggest(name, network.nodes.names)
                or "Add a link to that node, or remove its trips"
            )
        table.findings.refuse(cause, mend, table.where(int(own[0])))
    if len(zones) > MOST_ALIKE:
        table.findings.refuse(f"the same holds for {count(len(zones) - MOST_ALIKE, 'more zone')}")
