"""Coordinates as the files give them: whether they are longitude and latitude, and GeoJSON if so."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from gridlane_itso.results import RoadResult
from gridlane_itso.view.tables import link_table, station_table
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.pages.periods import PeriodTable

KM_PER_DEGREE = 111.2
LEAST_LENGTH_RATIO = 0.1
"""No road is this much shorter than the straight line between its ends, however roughly it was measured."""

Feature = dict[str, object]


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
    return joint_geojson({"": result})


def joint_geojson(results: Mapping[str, RoadResult]) -> dict[str, str]:
    """The same for several operators, whose features then each name their operator."""
    layers: defaultdict[str, list[Feature]] = defaultdict(list)
    for operator, result in results.items():
        if result.links and is_geographic(result):
            owner = {"operator": operator} if len(results) > 1 else {}
            for name, features in _features(result, owner).items():
                layers[name] += features
    return {
        name: json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
        for name, features in layers.items()
        if features
    }


def _features(result: RoadResult, owner: dict[str, str]) -> dict[str, list[Feature]]:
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
    return {
        "links": _layer(link_table(result), lines, owner),
        "stations": _layer(station_table(result), points, owner),
    }


def _layer(table: PeriodTable, geometries: Iterable[object], owner: dict[str, str]) -> list[Feature]:
    columns = table.listed()
    return [
        {"type": "Feature", "geometry": geometry, "properties": owner | dict(zip(columns, row, strict=True))}
        for geometry, *row in zip(geometries, *columns.values(), strict=True)
    ]
