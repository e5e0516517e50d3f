"""The nodes of node.csv: their places, their zones, and which of them no route may pass."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from gridlane_itso.files.network import Network
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.places import XY_COLUMNS, coordinates, wkt_parts
from gridlane_itso.model import Nodes
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.table import Columns, Table

COLUMNS: Columns = {
    "node_id": ("node",),
    **XY_COLUMNS,
    **dict.fromkeys(("zone_id", "node_type", "is_centroid", "geometry"), ()),
}


def read_nodes(table: Table) -> Nodes:
    """With the coordinates as they are written, and none blocked."""
    names = table.names("node_id")
    first: dict[str, int] = {}
    repeated = np.array([first.setdefault(name, row) != row and name != "" for row, name in enumerate(names)])
    mend = "Give each node its own id"
    table.refuse(repeated, lambda row: f"node {quoted(names[row])} is listed twice", mend)
    if not names:
        raise table.findings.fatal("the table has no nodes", "List every node that a link names")
    xy = coordinates(table)
    return Nodes(tuple(names), np.ones(len(names), np.bool_), _points(table) if xy is None else xy)


def with_zones(network: Network, table: Table, form: NetworkForm, findings: Findings) -> Network:
    """The network with its zones, and with its centroids blocked if that was asked for.

    Where no node is marked as a centroid, each node that stands alone for a zone is one.
    """
    centroid = table.flags("is_centroid", blank=False)
    centroid |= np.array([kind.casefold() == "centroid" for kind in table.texts("node_type")], np.bool_)
    zones = _zones(table, network.nodes.names, centroid)
    alone = [nodes[0] for nodes in zones.values() if len(nodes) == 1]
    if not centroid.any() and (form.block_centroids or 2 * len(alone) > len(zones)):
        centroid[alone] = True
    if form.block_centroids and not centroid.any():
        mend = "Give centroids the node_type centroid, or a zone_id of their own"
        findings.warn("block_centroids does nothing, since no node is a centroid", mend, "network")
    stated = "block_centroids" in form.model_fields_set
    if not stated and 2 * centroid.sum() < len(centroid) and (open_ones := _passable(network, centroid)):
        mend = "Set block_centroids = true to forbid that, or false to allow it"
        findings.warn(f"routes may pass through {count(open_ones, 'centroid')}", mend, "network")
    return replace(
        network, nodes=replace(network.nodes, through=~(centroid & form.block_centroids)), zones=zones
    )


def _points(table: Table) -> Floats | None:
    places = [parts[0][0] if (parts := wkt_parts(text)) else None for text in table.cells.get("geometry", ())]
    if all(place is None for place in places):
        return None
    return np.array([(np.nan, np.nan) if place is None else place for place in places])


def _zones(table: Table, names: tuple[str, ...], centroid: Bools) -> dict[str, list[int]]:
    """A zone's centroids go before its other nodes, and among equals the one with the zone's own id."""
    members = defaultdict(list)
    for node, zone in enumerate(table.names("zone_id", required=False)):
        if zone:
            members[zone].append(node)
    for no_zone in ("0", "-1"):  # many tools write these for a node in no zone
        if len(members.get(no_zone, ())) > 1:
            del members[no_zone]
    zones = {}
    for zone, nodes in members.items():
        best = [node for node in nodes if centroid[node]] or nodes
        zones[zone] = [node for node in best if names[node] == zone] or best
    return zones


def _passable(network: Network, centroid: Bools) -> int:
    """How many centroids lead from one node to another."""
    before, after = defaultdict(set), defaultdict(set)
    tail, head = network.links.tail, network.links.head
    touching = centroid[tail] | centroid[head]
    for start, end in zip(tail[touching].tolist(), head[touching].tolist(), strict=True):
        after[start].add(end)
        before[end].add(start)
    nodes = np.flatnonzero(centroid).tolist()
    return sum(bool(before[node] and after[node]) and len(before[node] | after[node]) > 1 for node in nodes)
