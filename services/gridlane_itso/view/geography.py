"""Coordinates as the files give them: whether they are longitude and latitude, and GeoJSON if so."""

import json
from collections.abc import Iterable

import numpy as np

from gridlane_itso.results import RoadResult
from gridlane_itso.view.tables import link_table, station_table
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.pages.table import Table

KM_PER_DEGREE = 111.2
LEAST_LENGTH_RATIO = 0.1
"""No road is this much shorter than the straight line between its ends, however roughly it was measured."""


def given_xy(result: RoadResult) -> Floats:
    """Each node's coordinates, NaN where it has none."""
    return np.array([(node.x, node.y) for node in result.nodes], dtype=float).reshape(-1, 2)


def link_ends(result: RoadResult) -> Ints:
    """Each link's tail and head, as positions among the nodes."""
    index = {node.name: number for number, node in enumerate(result.nodes)}
    ends = [(index[link.tail], index[link.head]) for link in result.links]
    return np.array(ends, dtype=np.int64).reshape(-1, 2)


def flattened(degrees: Floats) -> Floats:
    """Longitude and latitude as kilometres east and north, true to scale across a region."""
    squeeze = float(np.cos(np.radians(np.nanmean(degrees[:, 1]))))
    return np.multiply(degrees, (squeeze * KM_PER_DEGREE, KM_PER_DEGREE))


def is_geographic(result: RoadResult) -> bool:
    """Whether the coordinates make sense as degrees.

    No network format says so, and a sketch on squared paper fits the range of degrees too. Its links
    give it away: read as degrees, their ends would lie much farther apart than they are long.
    """
    xy = given_xy(result)
    placed = xy[np.isfinite(xy).all(axis=1)]
    if (np.abs(placed) > (180, 90)).any() or (placed == placed.round()).all():
        return False
    ends = flattened(xy)[link_ends(result)]
    straight_km = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    km = np.array([link.km for link in result.links])
    measured = (straight_km > 0) & (km > 0)
    return not measured.any() or bool(np.median(km[measured] / straight_km[measured]) >= LEAST_LENGTH_RATIO)


def geojson(result: RoadResult) -> dict[str, str]:
    """The text of a layer of links and one of stations, by name; none unless the nodes have degrees."""
    if not is_geographic(result):
        return {}
    place = {node.name: [node.x, node.y] for node in result.nodes if None not in (node.x, node.y)}
    lines = (
        {"type": "LineString", "coordinates": [place[link.tail], place[link.head]]}
        if link.tail in place and link.head in place
        else None
        for link in result.links
    )
    points = (
        {"type": "Point", "coordinates": place[station.node]} if station.node in place else None
        for station in result.stations
    )
    layers = {"links": _layer(link_table(result), lines)}
    if result.stations:
        layers["stations"] = _layer(station_table(result), points)
    return layers


def _layer(table: Table, geometries: Iterable[object]) -> str:
    headers = list(table.by_header)
    features = [
        {"type": "Feature", "geometry": geometry, "properties": dict(zip(headers, row, strict=True))}
        for row, geometry in zip(table.rows(), geometries, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
