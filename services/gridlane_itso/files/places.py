"""Where nodes and zones lie, from TNTP, a table or GeoJSON. A known system gives longitude and latitude."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridlane_itso.files import tntp
from gridlane_itso.files.network import Network
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.degrees import flattened, in_degrees
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, count, some
from gridlane_shared.reading.geojson import Feature, is_geojson, parse_features
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.table import Columns, Table, feature_table, has_header, parse_table, table_text

XY_COLUMNS: Columns = {
    "x_coord": ("x", "lon", "lng", "long", "longitude", "easting", "centroid_x"),
    "y_coord": ("y", "lat", "latitude", "northing", "centroid_y"),
}
_NODE_COLUMNS: Columns = {"node_id": ("node", "n", "id", "osmid", "name"), **XY_COLUMNS}
_ZONE_COLUMNS: Columns = {
    "zone_id": ("zone", "taz", "taz_id", "id", "name"),
    "boundary": ("geometry", "wkt"),
    **XY_COLUMNS,
}
_RING = re.compile(r"\(([^()]++)\)")


def coordinates(table: Table) -> Floats | None:
    """Each row's x and y, or None if no row has both."""
    xy = np.column_stack([table.numbers(axis, blank=np.nan, signed=True) for axis in XY_COLUMNS])
    return None if np.isnan(xy).any(axis=1).all() else xy


def wkt_parts(text: str) -> tuple[Floats, ...]:
    """The points, lines or rings of a geometry in well-known text; none if it cannot be read."""
    try:
        rings = ([position.split()[:2] for position in ring.split(",")] for ring in _RING.findall(text))
        parts = tuple(np.array(ring, dtype=np.float64) for ring in rings)
    except ValueError:
        return ()
    return (
        parts if all(part.shape[1] == 2 and (np.abs(part) <= LARGEST_NUMBER).all() for part in parts) else ()
    )


def with_node_places(network: Network, path: Path, findings: Findings) -> Network:
    """The network with the coordinates of a separate file."""
    required = list(_NODE_COLUMNS)
    text = table_text(path, findings, lambda text: has_header(text, _NODE_COLUMNS, required))
    crs, table = network.crs, None
    if is_geojson(text):
        table = feature_table(parse_features(text, findings, crs), _NODE_COLUMNS, required, findings)
        crs = None
    elif path.suffix.casefold() != ".tntp" and _is_table(text, path):
        table = parse_table(text, _NODE_COLUMNS, required, findings)
    if table is None:
        positions = tntp.parse_coordinates(text, findings)
    else:
        found = coordinates(table)
        positions = {} if found is None else dict(zip(table.names("node_id"), found.tolist(), strict=True))
    if positions.keys().isdisjoint(network.nodes.names):
        raise findings.fatal("the file places no node of the network", "Name the network's own node file")
    xy = np.array([positions.get(name, (np.nan, np.nan)) for name in network.nodes.names])
    nodes = replace(network.nodes, xy=_in_system(xy, crs, findings))
    return replace(network, nodes=nodes, links=replace(network.links, shapes=None))


def read_zones(network: Network, path: Path, findings: Findings) -> dict[str, list[int]]:
    """The nodes on roads inside each zone's outline. A zone with none, or with a point, gets the nearest.

    Where one of them has the zone's own id, it stands alone for the zone.
    """
    zones = _zone_features(path, network.crs, findings)
    xy = network.nodes.xy
    linked = np.unique(np.concatenate([network.links.tail, network.links.head]))
    if xy is None or not len(usable := linked[~np.isnan(xy[linked]).any(axis=1)]):
        raise findings.fatal(
            "the network has no coordinates to match the zones", 'Add nodes = "FILE" to [network]'
        )
    xy = xy[usable]
    middles = np.array([feature.middle for _, feature in zones])
    margin = 0.25 * np.ptp(xy, axis=0).max()
    near = ((middles >= xy.min(axis=0) - margin) & (middles <= xy.max(axis=0) + margin)).all(axis=1)
    flat = np.concatenate([xy, middles])
    flat = flattened(flat) if in_degrees(xy) else flat
    members: dict[str, list[int]] = {}
    for row, (name, feature) in enumerate(zones):
        inside = _inside(xy, feature.parts) if feature.is_area else np.zeros(0, np.int64)
        if not len(inside) and near[row]:
            inside = np.hypot(*(flat[: len(xy)] - flat[len(xy) + row]).T).argmin(keepdims=True)
        members[name] = sorted({*members.get(name, ()), *usable[inside].tolist()})
    if not any(members.values()):
        mend = "Give nodes and zones in the same coordinate system, or state the nodes' with crs"
        raise findings.fatal("no zone lies near the network", mend)
    if far := [name for name, nodes in members.items() if not nodes]:
        findings.warn(f"left out as far from the network: {count(len(far), 'zone')}, {some(far, 3)}")
    names = network.nodes.names
    return {name: [n for n in nodes if names[n] == name] or nodes for name, nodes in members.items() if nodes}


def _is_table(text: str, path: Path) -> bool:
    return path.suffix.casefold() == ".csv" or (
        "," in text[:1000] and has_header(text, _NODE_COLUMNS, ["node_id"])
    )


def _in_system(xy: Floats, crs: str | None, findings: Findings) -> Floats:
    """A separate file that is in degrees already stays so, whatever the network's own system."""
    return to_degrees(xy, crs, findings) if crs and not in_degrees(xy) else xy


def _zone_features(path: Path, crs: str | None, findings: Findings) -> list[tuple[str, Feature]]:
    text = table_text(path, findings, lambda text: has_header(text, _ZONE_COLUMNS, ["zone_id"]))
    if is_geojson(text):
        features = parse_features(text, findings, crs)
        table = feature_table(features, _ZONE_COLUMNS, ["zone_id"], findings)
    else:
        table = parse_table(text, _ZONE_COLUMNS, ["zone_id"], findings)
        points = coordinates(table)
        features = []
        for row, boundary in enumerate(table.texts("boundary")):
            parts = wkt_parts(boundary) or (() if points is None else (points[row : row + 1],))
            parts = tuple(_in_system(part, crs, findings) for part in parts if not np.isnan(part).any())
            features.append(Feature({}, parts, is_area=bool(parts) and "polygon" in boundary.casefold()))
    if not any(feature.parts for feature in features):
        raise findings.fatal("the file places no zone", "Give each zone an outline, or an x and y")
    return list(zip(table.names("zone_id"), features, strict=True))


def _inside(xy: Floats, rings: tuple[Floats, ...]) -> Ints:
    """The points from which a ray to the east crosses the rings an odd number of times."""
    corners = np.concatenate(rings)
    boxed = np.flatnonzero(((xy >= corners.min(axis=0)) & (xy <= corners.max(axis=0))).all(axis=1))
    boxed = boxed[np.argsort(xy[boxed, 1], kind="stable")]
    (x, y), following = xy[boxed].T, np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    first, last = np.sort(np.searchsorted(y, [corners[:, 1], following[:, 1]]), axis=0)
    odd: Bools = np.zeros(len(boxed), np.bool_)
    for edge in np.flatnonzero(first < last).tolist():
        (x0, y0), (x1, y1), level = corners[edge], following[edge], slice(first[edge], last[edge])
        odd[level] ^= x[level] < x0 + (y[level] - y0) * (x1 - x0) / (y1 - y0)
    return boxed[odd]
