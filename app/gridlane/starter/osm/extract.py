"""The ways and chargers of an extract, read with osmium."""

import re
import zlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridlane.starter.osm.chargers import Mapped, mapped_sites
from gridlane.starter.osm.content import CUT, Content, read_content
from gridlane.starter.osm.limits import LIMITS
from gridlane.starter.osm.tags import KINDS, is_read
from gridlane.starter.sites.site import Site
from gridlane_shared.reading.findings import Findings, count

MOST_ROAD_POINTS = 3_000_000

_COUNTRY = re.compile(r"([A-Z]{2})(?:-[A-Z]++)?(?=$|[-:])")
_COUNTRY_KEYS = ("addr:country", "maxspeed", "source:maxspeed", "maxspeed:type", "zone:traffic")
_DAMAGE = (RuntimeError, ValueError, IndexError, OSError, EOFError, zlib.error)
_MEMBERS = {"n": "node", "w": "way", "r": "relation"}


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
    """How often tags name each, or a region of one."""
    barriers: set[int] = field(default_factory=set)
    turn_restrictions: int = 0

    @property
    def country(self) -> str:
        """The one that tags name most, or its most named region that has limits of its own."""
        named = sorted(self.countries, key=lambda code: (-self.countries[code], code))
        return next((code for code in named if code.startswith(f"{named[0]}-")), named[0]) if named else ""


def read_extract(path: Path, findings: Findings) -> Extract:
    """Everything but what an editor has marked as deleted."""
    import osmium

    try:
        content = read_content(path, findings)
        extract = _Reader(content, findings).read()
    except (*_DAMAGE, osmium.InvalidLocationError) as error:
        cause = f"the extract cannot be read ({str(error)[:200]})"
        raise findings.fatal(cause, "Download it again, as .osm.pbf or .osm") from None
    if content.deleted:
        findings.warn(f"left out as marked deleted by an editor: {count(len(content.deleted), 'object')}")
    return extract


class _Reader:
    """Nodes get a pass of their own, since some exports list them after the ways."""

    def __init__(self, content: Content, findings: Findings) -> None:
        import osmium

        self.content, self.findings, self.extract = content, findings, Extract()
        self.chargers: dict[str, Mapped] = {}
        self.points = 0
        self.locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self.locations.ignore_errors()

    def read(self) -> Extract:
        import osmium

        having = osmium.filter.KeyFilter
        for node in self._each(
            "node", self.locations, having("amenity", "man_made", "barrier", "addr:country")
        ):
            self._note_node(node)
        for way in self._each("way", having("highway", "amenity"), self.locations):
            self._note_way(way)
        for relation in self._each("relation", having("amenity", "restriction")):
            self.extract.turn_restrictions += "restriction" in relation.tags
            members = [f"{_MEMBERS[member.type]} {member.ref}" for member in relation.members]
            self._note_charger(f"relation {relation.id}", relation.tags, [], members)
        self._place_members()
        self._place_the_rest()
        self.extract.chargers = mapped_sites(self.chargers, self.extract.places)
        return self.extract

    def _each(self, kind: str, *filters: Any) -> Any:
        import osmium

        file = osmium.io.FileBuffer(self.content.data, self.content.format)
        items: Any = osmium.FileProcessor(file, getattr(osmium.osm, kind.upper()))
        for one in filters:
            items = items.with_filter(one)
        deleted = self.content.deleted
        return (item for item in items if item.visible and not (deleted and f"{kind} {item.id}" in deleted))

    def _among(self, kind: str, ids: set[int], *filters: Any) -> Any:
        """Editors number new objects below zero, which osmium's filter and index cannot hold."""
        import osmium

        if not ids:
            return ()
        quick = [osmium.filter.IdFilter(ids)] if min(ids) >= 0 and max(ids) < 2**40 else []
        return (item for item in self._each(kind, *quick, *filters) if item.id in ids)

    def _note_node(self, node: Any) -> None:
        tags = node.tags
        if self._note_charger(f"node {node.id}", tags, [[node.id]], []) and node.location.valid():
            self.extract.places[node.id] = node.lon, node.lat
        if tags.get("barrier") in ("bollard", "block", "bus_trap", "jersey_barrier"):
            self.extract.barriers.add(node.id)
        self._note_country(tags.get("addr:country", ""))

    def _note_way(self, way: Any) -> None:
        if way.tags.get("amenity") == "charging_station":
            self._note_charger(f"way {way.id}", way.tags, [self._placed(way)], [])
        elif way.tags.get("highway") in KINDS:
            tags = {key: value for key, value in way.tags if is_read(key)}
            for key in tags.keys() & _COUNTRY_KEYS:
                self._note_country(tags[key])
            self.extract.ways[way.id] = Way(way.id, self._placed(way), tags)
            self.points += len(way.nodes)
            if self.points > MOST_ROAD_POINTS:
                cause = f"the roads have more than the limit of {MOST_ROAD_POINTS:,} points"
                raise self.findings.fatal(cause, CUT)

    def _note_charger(self, name: str, tags: Any, lines: list[list[int]], members: list[str]) -> bool:
        if tags.get("amenity") != "charging_station" and tags.get("man_made") != "charge_point":
            return False
        one = self.chargers[name] = Mapped(dict(tags), lines, members)
        one.middle = self.content.middles.get(name, one.middle)
        return True

    def _note_country(self, text: str) -> None:
        if found := _COUNTRY.match(text):
            self.extract.countries.update({found[1], found[0] if found[0] in LIMITS else found[1]})

    def _placed(self, way: Any) -> list[int]:
        """Its nodes, whose places are noted."""
        self.extract.places |= {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
        return [node.ref for node in way.nodes]

    def _place_members(self) -> None:
        members = {name for one in self.chargers.values() for name in one.members}
        nodes, ways = ({int(m.split()[1]) for m in members if m.startswith(kind)} for kind in ("node", "way"))
        lines = {f"way {way.id}": self._placed(way) for way in self._among("way", ways, self.locations)}
        lines |= {f"node {node}": [node] for node in nodes}
        for one in self.chargers.values():
            one.lines += [lines[name] for name in one.members if name in lines]
        self._place_nodes(nodes)

    def _place_the_rest(self) -> None:
        """An editor's new nodes, and places that stand in the ways themselves, as Overpass can put them."""
        places = self.extract.places
        lines = [way.nodes for way in self.extract.ways.values()]
        lines += [line for one in self.chargers.values() for line in one.lines]
        self._place_nodes({node for line in lines for node in line if node < 0})
        unplaced = {way.id for way in self.extract.ways.values() if not places.keys() >= set(way.nodes)}
        for way in self._among("way", unplaced):
            self._placed(way)

    def _place_nodes(self, ids: set[int]) -> None:
        for node in self._among("node", ids):
            if node.location.valid():
                self.extract.places[node.id] = node.lon, node.lat
