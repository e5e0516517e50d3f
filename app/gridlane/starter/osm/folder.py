"""An extract as the tables of a GMNS folder, which the scenario then names like any other network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane.starter.downloads import tidy_name
from gridlane.starter.osm.extract import Extract, read_extract
from gridlane.starter.osm.streets import Street, build_streets
from gridlane.starter.osm.trips import Graph, Pairs, gravity_trips
from gridlane.starter.sites.lists import OPEN_STREET_MAP, SiteList
from gridlane.starter.writing import table_text
from gridlane_itso.files.gmns.facilities import usual_figures
from gridlane_shared.reading.findings import Findings

CREDIT = "© OpenStreetMap contributors, under the Open Database License (ODbL)."

_SHORTEST_KM = 1e-4
_NO_STREETS = ("motorway", "motorway_link", "trunk_link")


@dataclass(frozen=True, eq=False)
class StreetMap:
    """The roads and chargers of an extract. Nodes keep OpenStreetMap's ids."""

    tables: dict[str, str]
    """The text of each file, by its name."""
    ids: list[int]
    graph: Graph
    chargers: SiteList

    def demand_table(self, pairs: Pairs | None) -> str:
        """The text of a trip table; by default, that of the gravity model."""
        rows = zip(*(column.tolist() for column in pairs or gravity_trips(self.graph)), strict=True)
        lines = (f"{self.ids[origin]},{self.ids[end]},{volume:.9g}\n" for origin, end, volume in rows)
        return "o_zone_id,d_zone_id,volume\n" + "".join(lines)


def read_street_map(path: Path, country: str | None, findings: Findings) -> StreetMap:
    """Read an extract. `country` gives the speed limits where its tags name none."""
    findings = findings.about(path)
    extract = read_extract(path, findings)
    streets = build_streets(extract, country, findings)
    ids, ends = np.unique([(street.nodes[0], street.nodes[-1]) for street in streets], return_inverse=True)
    tail, head = ends.reshape(-1, 2).T
    kinds, kmh, lanes = zip(*(street.road for street in streets), strict=True)
    per_lane = usual_figures(list(kinds), {})[1]
    km = np.array([street.km for street in streets]).clip(min=_SHORTEST_KM)
    places = [extract.places[node] for node in ids.tolist()]
    is_street = np.array([kind not in _NO_STREETS for kind in kinds])
    graph = Graph(
        np.array(places), tail, head, km, 60 * km / np.array(kmh), per_lane * np.array(lanes), is_street
    )
    nodes = [
        {"node_id": node, "x_coord": f"{lon:.7f}", "y_coord": f"{lat:.7f}"}
        for node, (lon, lat) in zip(ids.tolist(), places, strict=True)
    ]
    links = [
        {"link_id": number} | _link(street, capacity, extract)
        for number, (street, capacity) in enumerate(zip(streets, per_lane.tolist(), strict=True), 1)
    ]
    tables = {
        "config.csv": "long_length,speed,crs\nkm,km/h,EPSG:4326\n",
        "node.csv": table_text(nodes),
        "link.csv": table_text(links),
    }
    return StreetMap(tables, ids.tolist(), graph, SiteList(OPEN_STREET_MAP, extract.chargers, findings))


def _link(street: Street, capacity: float, extract: Extract) -> dict[str, object]:
    line = ", ".join("{:.7f} {:.7f}".format(*extract.places[node]) for node in street.nodes)
    return {
        "name": tidy_name(street.way.tags.get("name") or street.way.tags.get("ref") or ""),
        "osm_way_id": street.way.id,
        "from_node_id": street.nodes[0],
        "to_node_id": street.nodes[-1],
        "directed": 1,
        "length": f"{max(street.km, _SHORTEST_KM):.6f}",
        "facility_type": street.road.kind,
        "free_speed": f"{street.road.kmh:g}",
        "lanes": street.road.lanes,
        "capacity": f"{capacity:g}",
        "geometry": f"LINESTRING ({line})",
    }
