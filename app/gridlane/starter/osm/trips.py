"""Trips on a street map: from a table of coordinates, or from a gravity model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane.starter.nearest import nearest, reach_km
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.degrees import flattened
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, count, some
from gridlane_shared.reading.table import Columns, Table, Wanted, has_header, parse_table, table_text
from gridlane_shared.reading.text import HDF5_SIGNATURE, read_bytes, split_sheet

TRIPS_PER_KM = 12.0
"""Trips in the busiest hour for each km of one-way link in a street."""

DECAY_MINUTES = 10.0
FEWEST_ZONES, MOST_ZONES, KM_PER_ZONE = 12, 150, 12.0

_ENDS = {
    "origin": ("o", "origin", "orig", "from", "start", "pickup", "home"),
    "destination": ("d", "destination", "dest", "to", "end", "dropoff", "work"),
}
_AXES = {
    "lon": ("lon", "lng", "long", "longitude", "x", "x_coord"),
    "lat": ("lat", "latitude", "y", "y_coord"),
}
_PLACES: Columns = {
    f"{end}_{axis}": Wanted(
        [text for word in words for unit in units for text in (f"{word}_{unit}", f"{unit}_{word}")]
    )
    for end, words in _ENDS.items()
    for axis, units in _AXES.items()
}
_VOLUME = ("per_hour", "trips", "demand", "flow", "total", "count", "vehicles")

Pairs = tuple[Ints, Ints, Floats]
"""Origins, destinations and vehicles per hour."""


@dataclass(frozen=True, eq=False)
class Graph:
    """The links as arrays, with nodes numbered from 0."""

    lon_lat: Floats
    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    capacity: Floats
    is_street: Bools
    """False on motorways and their like, where no trip starts."""

    @property
    def street_km(self) -> Floats:
        """How much street lies at each node."""
        halves = self.km / 2 * (self.is_street if self.km[self.is_street].any() else 1)
        ends = np.concatenate([self.tail, self.head])
        return np.bincount(ends, np.tile(halves, 2), len(self.lon_lat)).astype(np.float64)


def gravity_trips(graph: Graph) -> Pairs:
    """Zones send and draw trips by their length of street, and fewer the longer the drive."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, weight = _zones(graph)
    size, order = len(graph.lon_lat), np.argsort(graph.minutes, kind="stable")
    quickest = order[np.unique((graph.tail * size + graph.head)[order], return_index=True)[1]]
    roads = csr_array((graph.minutes[quickest], (graph.tail[quickest], graph.head[quickest])), (size, size))
    minutes = np.array([dijkstra(roads, indices=node)[nodes] for node in nodes])
    np.fill_diagonal(minutes, np.inf)
    pull = weight * np.exp((minutes.min(axis=1, keepdims=True) - minutes) / DECAY_MINUTES)
    trips = TRIPS_PER_KM * weight[:, None] * pull / pull.sum(axis=1, keepdims=True)
    origin, destination = np.nonzero(trips >= 1e-3 * trips.max(axis=1, keepdims=True))
    return nodes[origin], nodes[destination], trips[origin, destination]


def _zones(graph: Graph) -> tuple[Ints, Floats]:
    """Squares of the map. Each one's trips use its widest junction, the nearest to its middle on a tie."""
    street_km = graph.street_km
    nodes = np.flatnonzero(street_km > 0)
    weight, xy = street_km[nodes], flattened(graph.lon_lat[nodes])
    xy -= xy.min(axis=0)
    wanted = min(np.clip(weight.sum() / KM_PER_ZONE, FEWEST_ZONES, MOST_ZONES), len(nodes))
    for side in max(xy.max(), 1e-6) * 0.9 ** np.arange(80):
        cells = np.floor(xy / side)
        zone = np.unique(cells[:, 0] * 1e6 + cells[:, 1], return_inverse=True)[1]
        if zone.max() + 1 >= wanted:
            break
    else:
        zone = np.arange(len(nodes)) % int(wanted)
    sums = np.bincount(zone, weight).astype(np.float64)
    middles = np.column_stack([np.bincount(zone, weight * axis) / sums for axis in xy.T])
    width = np.bincount(graph.tail, graph.capacity * graph.is_street, len(street_km))[nodes]
    order = np.lexsort((np.hypot(*(xy - middles[zone]).T), -width, zone))
    return nodes[order[np.unique(zone[order], return_index=True)[1]]], sums


def placed_trips(
    path: Path, graph: Graph, column: str | None, crs: str | None, findings: Findings
) -> Pairs | None:
    """The trips of a table with both ends' coordinates, between their nearest nodes. None for any other."""
    findings = findings.about(path)
    if read_bytes(split_sheet(path)[0], findings, len(HDF5_SIGNATURE)) == HDF5_SIGNATURE:
        return None
    text = table_text(path, findings, lambda text: has_header(text, _PLACES, _PLACES))
    if not has_header(text, _PLACES, _PLACES):
        return None
    columns = {**_PLACES, **({column: Wanted()} if column else {"volume": Wanted(_VOLUME)})}
    table = parse_table(text, columns, columns if column else _PLACES, findings).without_missing()
    volume = _volumes(table, column or "volume")
    nodes = np.flatnonzero(graph.street_km > 0)
    reach = reach_km(graph.lon_lat, graph.tail, graph.head)
    ends, inside = [], np.ones(len(table), np.bool_)
    for end in _ENDS:
        places = np.column_stack(
            [table.numbers(f"{end}_{axis}", blank=np.nan, signed=True) for axis in _AXES]
        )
        places = to_degrees(places, crs or "EPSG:4326", findings)
        rows, km = nearest(np.nan_to_num(places), graph.lon_lat[nodes])
        ends.append(nodes[rows])
        inside &= (km <= reach[nodes[rows]]) & ~np.isnan(places).any(axis=1)
    kept = inside & (ends[0] != ends[1]) & (volume > 0)
    if not kept.any():
        mend = "Check that the trips lie in the extract, and that longitude and latitude are not swapped"
        raise findings.fatal("no trip leads from one node of the map to another", mend)
    for lost, why in (
        (~inside, "with an end off the map"),
        (inside & ~kept & (volume > 0), "within one node"),
    ):
        if lost.any():
            cause = f"trips {why} are left out: {volume[lost].sum():,.7g} in {count(int(lost.sum()), 'row')}"
            findings.warn(cause, where=table.where(int(lost.argmax())))
    size = len(graph.lon_lat)
    pairs, pair = np.unique((ends[0] * size + ends[1])[kept], return_inverse=True)
    return pairs // size, pairs % size, np.bincount(pair, volume[kept]).astype(np.float64)


def _volumes(table: Table, column: str) -> Floats:
    if column in table.cells:
        return table.numbers(column, blank=0.0)
    mend = f"If one of {some(table.other_headers)} has the trips, name it with --matrix"
    table.findings.warn("each row counts as one trip an hour", mend if table.other_headers else "")
    return np.ones(len(table))
