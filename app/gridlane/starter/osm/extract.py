"""The ways and chargers of an extract, read with osmium."""

import bz2
import gzip
import math
import re
import zlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridlane.starter.osm.tags import KINDS, is_read
from gridlane.starter.sites.site import Site
from gridlane.starter.sites.tagged import tagged_site
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.text import MIB, read_bytes

LARGEST_EXTRACT = 512 * MIB
LARGEST_UNPACKED = 2048 * MIB
MOST_ROAD_POINTS = 3_000_000

_COUNTRY = re.compile(r"([A-Z]{2})(?:$|[-:])")
_COUNTRY_KEYS = ("addr:country", "maxspeed", "source:maxspeed", "maxspeed:type", "zone:traffic")
_CUT = "Cut out a smaller area, for example with osmium extract"


@dataclass(frozen=True)
class Way:
    """A road as it is mapped."""

    id: int
    nodes: list[int]
    tags: dict[str, str]


@dataclass
class Extract:
    """What matters to cars."""

    ways: dict[int, Way] = field(default_factory=dict)
    places: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Longitude and latitude. A node beyond the extract's edge has none."""
    chargers: list[Site] = field(default_factory=list)
    countries: Counter[str] = field(default_factory=Counter)
    """How often tags name each."""
    barriers: set[int] = field(default_factory=set)
    turn_restrictions: int = 0


def read_extract(path: Path, findings: Findings) -> Extract:
    """PBF or XML, which may be packed with gzip or bzip2. The content tells which, and not the name."""
    import osmium

    try:
        file = osmium.io.File(str(path.absolute()), _format(path, findings))
        extract = Extract()
        _read_objects(file, extract, findings)
    except (
        RuntimeError,
        ValueError,
        IndexError,
        OSError,
        EOFError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        cause = f"the extract cannot be read ({str(error)[:200]})"
        raise findings.fatal(cause, "Download it again, as .osm.pbf or .osm") from None
    return extract


def _format(path: Path, findings: Findings) -> str:
    start = read_bytes(path, findings, 4096)
    if path.stat().st_size > LARGEST_EXTRACT:
        raise findings.fatal(f"the file is larger than the limit of {LARGEST_EXTRACT // MIB} MiB", _CUT)
    if b"OSMHeader" in start[:32]:
        return "pbf"
    if start.startswith((b"\x1f\x8b", b"BZh")):
        is_gzip, size = start[:1] != b"B", 0
        with gzip.open(path) if is_gzip else bz2.open(path) as stream:
            while part := stream.read(MIB):
                if (size := size + len(part)) > LARGEST_UNPACKED:
                    cause = f"the file unpacks to more than the limit of {LARGEST_UNPACKED // MIB:,} MiB"
                    raise findings.fatal(cause, _CUT)
        return "osm.gz" if is_gzip else "osm.bz2"
    if b"<osm" not in start.replace(b"\0", b""):
        raise findings.fatal(
            "this is no OpenStreetMap extract", "Give an .osm.pbf, .osm, .osm.gz or .osm.bz2"
        )
    return "osm"


def _read_objects(file: Any, extract: Extract, findings: Findings) -> None:
    """Nodes get a pass of their own, since some exports list them after the ways."""
    import osmium

    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    marked = osmium.filter.KeyFilter("amenity", "barrier", "addr:country")
    for node in osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations).with_filter(marked):
        _note_node(node, extract)
    others = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION).with_filter(locations)
    points = 0
    for item in others.with_filter(osmium.filter.KeyFilter("highway", "amenity", "restriction")):
        if isinstance(item, osmium.osm.Relation):
            extract.turn_restrictions += "restriction" in item.tags
        elif (points := points + _note_way(item, extract)) > MOST_ROAD_POINTS:
            raise findings.fatal(f"the roads have more than the limit of {MOST_ROAD_POINTS:,} points", _CUT)
    if any(min(way.nodes, default=0) < 0 for way in extract.ways.values()):
        _place_new_nodes(osmium.FileProcessor(file, osmium.osm.NODE), extract)


def _place_new_nodes(nodes: Any, extract: Extract) -> None:
    """Editors number new nodes below zero, and osmium's index leaves those out."""
    for node in nodes:
        if node.id < 0 and node.location.valid():
            extract.places[node.id] = node.lon, node.lat


def _note_node(node: Any, extract: Extract) -> None:
    tags = node.tags
    if not node.visible:
        return
    if tags.get("amenity") == "charging_station":
        lon, lat = (node.lon, node.lat) if node.location.valid() else (math.nan, math.nan)
        extract.chargers.append(tagged_site(dict(tags), f"node {node.id}", lon, lat))
    if tags.get("barrier") in ("bollard", "block", "bus_trap", "jersey_barrier"):
        extract.barriers.add(node.id)
    if country := _COUNTRY.match(tags.get("addr:country", "")):
        extract.countries[country[1]] += 1


def _note_way(way: Any, extract: Extract) -> int:
    """Returns the count of road points that it adds."""
    is_charger = way.tags.get("amenity") == "charging_station"
    if not way.visible or not (is_charger or way.tags.get("highway") in KINDS):
        return 0
    places = {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
    if is_charger:
        lon, lat = [sum(axis) / len(axis) for axis in zip(*places.values(), strict=True)] or [math.nan] * 2
        extract.chargers.append(tagged_site(dict(way.tags), f"way {way.id}", lon, lat))
        return 0
    tags = {key: value for key, value in way.tags if is_read(key)}
    extract.countries.update(
        found[1] for key in _COUNTRY_KEYS if (found := _COUNTRY.match(tags.get(key, "")))
    )
    extract.ways[way.id] = Way(way.id, [node.ref for node in way.nodes], tags)
    extract.places |= places
    return len(way.nodes)
