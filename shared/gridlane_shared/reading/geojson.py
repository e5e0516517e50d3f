"""GeoJSON features: their properties, and their points or outlines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.json_table import parse_json
from gridlane_shared.reading.numbers import LARGEST_NUMBER

_COLLECTION = "GeometryCollection"
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}


@dataclass(frozen=True, eq=False)
class Feature:
    """One thing on a map."""

    properties: dict[str, str]
    """As text. The feature's own ``id`` is among them, unless a property has that name."""
    parts: tuple[Floats, ...]
    """Its points, lines or rings, each of shape (positions, 2). Empty if it has no geometry."""
    is_area: bool

    @property
    def middle(self) -> Floats:
        """The point itself, or the middle of the box around the feature; NaN if it has no place."""
        if not self.parts:
            return np.full(2, np.nan)
        xy = np.concatenate(self.parts)
        return np.asarray((xy.min(axis=0) + xy.max(axis=0)) / 2)


def is_geojson(text: str) -> bool:
    """Whether a text is JSON and not a table."""
    return text[:1000].lstrip().startswith("{")


def parse_features(text: str, findings: Findings, crs: str | None = None) -> list[Feature]:
    """Every feature, in longitude and latitude if the file states its system.

    One that states none is in degrees by the standard. Where it cannot be, `crs` is taken, if there is one.
    """
    document = _members(parse_json(text, findings, "Export the layer as GeoJSON again"))
    listed = [document] if document.get("type") == "Feature" else document.get("features")
    if document.get("type") == _COLLECTION and isinstance(document.get("geometries"), list):
        listed = [{"geometry": geometry} for geometry in document["geometries"]]
    if not isinstance(listed, list):
        raise findings.fatal("this JSON has no features", "Export the layer as a GeoJSON FeatureCollection")
    features = [_feature(written, findings, f"feature {number}") for number, written in enumerate(listed, 1)]
    parts = [part for feature in features for part in feature.parts]
    if not parts:
        return features
    xy = np.concatenate(parts)
    system = _stated_system(document) or (crs if (np.abs(xy) > (180, 90)).any() else None)
    if not system:
        return features
    moved = iter(np.split(to_degrees(xy, system, findings), np.cumsum([len(part) for part in parts])))
    return [replace(feature, parts=tuple(next(moved) for _ in feature.parts)) for feature in features]


def _members(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _stated_system(document: dict[str, Any]) -> str | None:
    """The ``crs`` member of the format's first version, which GIS programs still write."""
    stated = document.get("crs")
    properties = _members(_members(stated).get("properties"))
    name = stated if isinstance(stated, str) else properties.get("name") or properties.get("code")
    return as_text(name) or None


def _feature(written: object, findings: Findings, where: str) -> Feature:
    if not isinstance(written, dict):
        raise findings.fatal("this is no feature", "Export the layer as GeoJSON again", where)
    own_id = {"id": written["id"]} if "id" in written else {}
    members = own_id | _members(written.get("properties"))
    properties = {as_text(key): as_text(value) for key, value in members.items()}
    shapes, waiting = [], [written.get("geometry")]
    for geometry in map(_members, waiting):
        if geometry.get("type") == _COLLECTION and isinstance(geometry.get("geometries"), list):
            waiting += geometry["geometries"]
        elif geometry and geometry.get("coordinates") != []:
            shapes.append(_shape(str(geometry.get("type")), geometry.get("coordinates"), findings, where))
    # The stray lines and points that clipping leaves beside an area are no part of it.
    is_area = any(closed for _, closed in shapes)
    parts = tuple(part for own, closed in shapes if closed == is_area for part in own)
    return Feature(properties, parts, is_area)


def _shape(kind: str, coordinates: object, findings: Findings, where: str) -> tuple[list[Floats], bool]:
    """A geometry's parts, and whether they are rings."""
    if kind not in _DEPTHS:
        raise findings.fatal(f"the geometry is a {quoted(kind)}", "Give points, lines or polygons", where)
    try:
        return list(map(_positions, _lines(coordinates, _DEPTHS[kind]))), kind.endswith("Polygon")
    except (TypeError, ValueError, OverflowError):
        mend = "Give each position as two numbers, with the longitude first"
        raise findings.fatal(f"the coordinates are not those of a {kind}", mend, where) from None


def _lines(coordinates: Any, depth: int) -> list[Any]:
    if depth < 2:
        return [coordinates if depth else [coordinates]]
    return [line for inner in coordinates for line in _lines(inner, depth - 1)]


def _positions(line: Any) -> Floats:
    xy = np.array([(x, y) for x, y, *_ in map(list.copy, line)], dtype=np.float64)
    if xy.ndim != 2 or not (np.abs(xy) <= LARGEST_NUMBER).all():
        raise ValueError
    return xy


def as_text(value: object) -> str:
    """A property as a cell. An object is left out."""
    if isinstance(value, list):
        return " ".join(as_text(item) for item in value if not isinstance(item, list))
    text = "" if value is None or isinstance(value, dict) else str(value)
    return text.encode(errors="replace").decode().strip()
