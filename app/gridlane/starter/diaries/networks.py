"""The roads beside diaries: MATSim's network as GMNS tables, or any other without its own trips."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridlane.starter.diaries.matsim import Element, finite
from gridlane.starter.diaries.packed import is_xml, walk_xml
from gridlane.starter.diaries.travel import Travel
from gridlane.starter.inputs import INPUTS
from gridlane.starter.request import Request
from gridlane.starter.roads import Roads, read_network, read_roads, read_tables, with_source
from gridlane.starter.writing import table_text
from gridlane_itso.files.demand import NO_TRIPS
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.moments import clock_hours

MATSIM_FOLDER = f"{INPUTS}/matsim"

_FASTEST_KMH = 200.0
"""MATSim lets a link's speed be infinite."""


def travel_roads(request: Request, travel: Travel | None, findings: Findings) -> Roads | None:
    """As `read_roads`. Where the diaries are the traffic, the roads come without trips."""
    is_traffic, path = bool(travel and travel.is_traffic(request)), request.network
    if path and path.is_file() and is_xml(path, findings.about(path), b"network"):
        if not (is_traffic or "trips" in request.network_keys):
            mend = "Add --diaries with its plans or output_trips, or --trips with a table between its nodes"
            raise findings.about(path).fatal("a MATSim network has no trips", mend)
        return _from_matsim(path, request.network_keys, travel, findings.about(path))
    if not (path and is_traffic):
        roads = read_roads(request, findings)
        if roads and is_traffic:
            tables = {name: text for name, text in roads.tables.items() if not name.endswith("demand.csv")}
            return replace(roads, trips=NO_TRIPS, tables=tables, note="")
        return roads
    keys = with_source(path, request.network_keys | {"trips": ""})
    del keys["trips"]
    network, _ = read_network(keys, findings, needs_trips=False)
    return Roads(network, NO_TRIPS, keys, str(path)) if network else None


def _from_matsim(
    path: Path, given: dict[str, Any], travel: Travel | None, findings: Findings
) -> Roads | None:
    nodes: dict[str, Element] = {}
    links: list[Element] = []
    others, period = list[Element](), [1.0]

    def begin(tag: str, attributes: Element) -> None:
        if tag == "node":
            nodes[attributes.get("id", "")] = attributes
        elif tag == "links":
            period[0] = clock_hours(attributes.get("capperiod", "01:00:00"))
        elif tag == "link":
            modes = attributes.get("modes", "car").replace(",", " ").split()
            (links if "car" in modes else others).append(attributes)

    stated = walk_xml(path, findings, begin)
    crs = given.get("crs") or stated or (travel and travel.days.crs)
    if not links or not period[0] > 0:
        raise findings.fatal(
            "this is no MATSim network with links for cars", "Give its network.xml or .xml.gz"
        )
    if others:
        findings.warn(f"left out as closed to cars: {count(len(others), 'link')}")
    ends = dict.fromkeys(link.get(end, "") for link in links for end in ("from", "to"))
    if unknown := [name for name in ends if name not in nodes]:
        raise findings.fatal(f"a link ends at {quoted(unknown[0])}, which is no node", "Add the node")
    tables = {
        "config.csv": "long_length,speed\nkm,km/h\n",
        "node.csv": table_text(
            [{"node_id": n, "x_coord": nodes[n].get("x"), "y_coord": nodes[n].get("y")} for n in ends]
        ),
        "link.csv": table_text([_link(link, period[0], findings) for link in links]),
    }
    keys = given | {"length_unit": "km", "capacity_per": "link"} | ({"crs": crs} if crs else {})
    network, trips = read_tables(tables, keys, path, findings)
    texts = {f"{MATSIM_FOLDER}/{name}": text for name, text in tables.items()}
    return (
        Roads(network, trips, {"gmns": MATSIM_FOLDER, **keys}, str(path), texts)
        if network and trips
        else None
    )


def _link(link: Element, period_hours: float, findings: Findings) -> dict[str, object]:
    metres, capacity, lanes = (finite(link.get(key, "")) for key in ("length", "capacity", "permlanes"))
    speed = link.get("freespeed", "")
    kmh = _FASTEST_KMH if speed == "Infinity" else 3.6 * finite(speed)
    if not (metres >= 0 and capacity >= 0 and kmh >= 0):
        where = f"link {quoted(link.get('id', ''))}"
        raise findings.fatal(
            "its length, freespeed or capacity is no number of 0 or more", "Correct it", where
        )
    return {
        "link_id": link.get("id"),
        "from_node_id": link.get("from"),
        "to_node_id": link.get("to"),
        "directed": 1,
        "length": f"{max(metres, 0.1) / 1000:.6f}",
        "free_speed": f"{min(kmh, _FASTEST_KMH):.6g}",
        "lanes": math.ceil(lanes) if lanes > 0 else 1,
        "capacity": f"{capacity / period_hours:.9g}",
    }
