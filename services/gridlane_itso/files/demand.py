"""From trips between zones, as a file lists them, to trips between nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_itso.files.network import Network
from gridlane_itso.model import Trips
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import MOST_ALIKE, Findings, count, quoted, some
from gridlane_shared.reading.table import Columns, has_header, parse_table

_COLUMNS: Columns = {
    "o_zone_id": ("orig_taz", "origin", "from", "o_zone", "from_zone_id", "origin_zone"),
    "d_zone_id": ("dest_taz", "destination", "to", "d_zone", "to_zone_id", "destination_zone"),
    "volume": ("total", "per_hour", "trips", "demand", "flow"),
}

NO_TRIPS = Trips(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True, eq=False)
class ZoneTrips:
    """The entries of a trip table. Origins and destinations index `zones`."""

    zones: Sequence[str]
    origin: Ints
    destination: Ints
    volume: Floats
    where: Callable[[int], str]
    findings: Findings


def named_trips(
    origins: list[str],
    destinations: list[str],
    volume: Floats,
    where: Callable[[int], str],
    findings: Findings,
) -> ZoneTrips:
    """Entries whose zones are given by name."""
    index = {name: number for number, name in enumerate(dict.fromkeys(origins + destinations))}
    starts, ends = (np.array([index[name] for name in names], np.int64) for names in (origins, destinations))
    return ZoneTrips(list(index), starts, ends, volume, where, findings)


def is_trip_list(text: str) -> bool:
    """Whether a table has a column of origins and one of destinations."""
    return has_header(text, _COLUMNS, ["o_zone_id", "d_zone_id"])


def parse_csv_trips(text: str, findings: Findings) -> ZoneTrips:
    """A table with one row for each pair of zones."""
    table = parse_table(text, _COLUMNS, list(_COLUMNS), findings)
    return named_trips(
        table.names("o_zone_id"), table.names("d_zone_id"), table.numbers("volume"), table.where, findings
    )


def place_trips(table: ZoneTrips, network: Network, scale: float) -> Trips:
    """Distinct pairs of distinct nodes. Whatever is left out or merged on the way is reported."""
    rows = np.flatnonzero(table.volume > 0)
    nodes = _zone_nodes(table, rows, network)
    origin, destination = nodes[table.origin[rows]], nodes[table.destination[rows]]
    placed = (origin >= 0) & (destination >= 0)
    within = placed & (origin == destination)
    if within.any():
        total = scale * table.volume[rows[within]].sum()
        entries = count(int(within.sum()), "entry", "entries")
        table.findings.warn(f"trips within one zone are left out: {total:,.7g} per hour, in {entries}")
    kept, size = placed & ~within, len(network.nodes.names)
    pairs, first, pair = np.unique(
        (origin * size + destination)[kept], return_index=True, return_inverse=True
    )
    if len(pairs) < len(pair):
        repeats = np.delete(rows[kept], first)
        cause = f"a pair of zones is listed again, in {count(len(repeats), 'entry', 'entries')} from here on"
        table.findings.warn(cause, "Their volumes are added up", table.where(int(repeats[0])))
    per_hour = scale * np.bincount(pair, weights=table.volume[rows[kept]], minlength=len(pairs))
    return Trips(pairs // size, pairs % size, per_hour.astype(np.float64))


def _zone_nodes(table: ZoneTrips, rows: Ints, network: Network) -> Ints:
    """The node of each zone that has trips; -1 for the others, and for those that are refused."""
    index = {name: node for node, name in enumerate(network.nodes.names)}
    used = np.unique(np.concatenate([table.origin[rows], table.destination[rows]])).tolist()
    members = {zone: network.zones.get(table.zones[zone], []) for zone in used}
    namesakes = {zone: index.get(table.zones[zone], -1) for zone in used}
    chosen = {zone: nodes[0] if len(nodes) == 1 else -1 for zone, nodes in members.items()}
    differing = [table.zones[zone] for zone in used if chosen[zone] != namesakes[zone]]
    if not network.zones:
        chosen = namesakes
    elif -1 in chosen.values() and -1 not in namesakes.values() and 2 * len(differing) < len(used):
        # zone_id cannot place every zone, and most zones are numbered as their nodes, so all are.
        chosen = namesakes
        cause = f"zones are read as node ids, though the nodes {some(differing, 3)} lack that zone_id"
        table.findings.warn(cause, "To choose, give one node of each zone the node_type centroid")
    nodes = np.full(len(table.zones), -1, dtype=np.int64)
    nodes[used] = list(chosen.values())
    unplaced = [zone for zone in used if nodes[zone] < 0 and table.zones[zone]]
    for zone in unplaced[:MOST_ALIKE]:
        _refuse_zone(table, rows, zone, network)
    if len(unplaced) > MOST_ALIKE:
        table.findings.refuse(f"the same holds for {count(len(unplaced) - MOST_ALIKE, 'more zone')}")
    return nodes


def _refuse_zone(table: ZoneTrips, rows: Ints, zone: int, network: Network) -> None:
    name = table.zones[zone]
    own = rows[(table.origin[rows] == zone) | (table.destination[rows] == zone)]
    trips = f"{table.volume[own].sum():,.6g} trips start or end at {quoted(name)}"
    if members := network.zones.get(name):
        cause = f"{trips}, a zone with several nodes: {some(network.nodes.names[node] for node in members)}"
        mend = "Give just one of them the node_type centroid"
    elif network.zones:
        cause, mend = f"{trips}, but no node has that zone_id", "Give the zone a node in node.csv"
    else:
        cause = f"{trips}, which is no node of the network"
        mend = (
            table.findings.suggest(name, network.nodes.names)
            or "Add a link to that node, or remove its trips"
        )
    table.findings.refuse(cause, mend, table.where(int(own[0])))
