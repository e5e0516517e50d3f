"""Where to draw nodes and links, and GeoJSON where their coordinates are longitude and latitude."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from gridlane_itso.results import RoadResult
from gridlane_itso.view.tables import link_table, station_table
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.degrees import flattened, in_degrees
from gridlane_shared.pages.maps.layout import Layout, arrange, is_placed
from gridlane_shared.pages.periods import PeriodTable

Feature = dict[str, object]


def given_xy(result: RoadResult) -> Floats:
    """Each node's coordinates, NaN where it has none."""
    return np.array([(node.x, node.y) for node in result.nodes], dtype=float).reshape(-1, 2)


def link_ends(result: RoadResult) -> Ints:
    """Each link's tail and head, as positions among the nodes."""
    index = {node.name: number for number, node in enumerate(result.nodes)}
    ends = [(index[link.tail], index[link.head]) for link in result.links]
    return np.array(ends, dtype=np.int64).reshape(-1, 2)


def link_paths(result: RoadResult) -> list[Floats]:
    """Each link's corners from its tail to its head, in the files' coordinates."""
    ends = given_xy(result)[link_ends(result)]
    return [
        np.vstack([pair[0], link.shape, pair[1]]) if link.shape else pair
        for link, pair in zip(result.links, ends, strict=True)
    ]


def is_geographic(result: RoadResult) -> bool:
    """Whether the coordinates make sense as degrees. No network format says so."""
    return in_degrees(given_xy(result), link_ends(result), np.array([link.km for link in result.links]))


def lay_out(result: RoadResult) -> Layout:
    """Place the nodes of a result."""
    xy, ends = given_xy(result), link_ends(result)
    index = {node.name: number for number, node in enumerate(result.nodes)}
    if not is_placed(xy):
        km = np.array([link.km for link in result.links])
        caveat = (
            "The files do not place the nodes, so the maps are diagrams laid out from the links' lengths."
        )
        return Layout(arrange(len(xy), ends, km), ends, index, caveat, diagram=True)
    unplaced = int(np.isnan(xy).any(axis=1).sum())
    caveat = f"Nodes without coordinates ({unplaced:,}) are left off the maps." if unplaced else ""
    paths = link_paths(result) if any(link.shape for link in result.links) else []
    if is_geographic(result):
        together = flattened(np.concatenate([xy, *paths]))
        xy, *paths = np.split(together, np.cumsum([len(each) for each in (xy, *paths)])[:-1])
    return Layout(xy, ends, index, caveat, paths=paths)


def joint_geojson(results: Mapping[str, RoadResult]) -> dict[str, str]:
    """The text of a layer of links and one of stations, by name; none unless the nodes have degrees.

    Where there are several operators, each feature names its own.
    """
    layers: defaultdict[str, list[Feature]] = defaultdict(list)
    for operator, result in results.items():
        if result.links and is_geographic(result):
            owner = {"operator": operator} if len(results) > 1 else {}
            for name, features in _features(result, owner).items():
                layers[name] += features
    credits = " ".join(dict.fromkeys(result.credit for result in results.values())).strip()
    head = {"type": "FeatureCollection"} | ({"attribution": credits} if credits else {})
    return {
        name: json.dumps({**head, "features": features}, ensure_ascii=False) + "\n"
        for name, features in layers.items()
        if features
    }


def _features(result: RoadResult, owner: dict[str, str]) -> dict[str, list[Feature]]:
    place = {node.name: [node.x, node.y] for node in result.nodes if None not in (node.x, node.y)}
    lines = (
        {"type": "LineString", "coordinates": path.tolist()} if np.isfinite(path).all() else None
        for path in link_paths(result)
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
