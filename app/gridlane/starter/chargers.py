"""A planner's own list of chargers, which may say much less than a scenario needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gridlane.starter.downloads import Names
from gridlane.starter.sites.formats import KW, PLACE, PORTS, kilowatts
from gridlane.starter.sites.use import queue
from gridlane_ipso.files.forms import PointForm
from gridlane_itso.files import Network
from gridlane_itso.files.forms import StationForm
from gridlane_shared.degrees import in_degrees
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.entries import Entry, Place, table_records, to_entry
from gridlane_shared.reading.findings import Findings, count, some
from gridlane_shared.reading.forms import as_name
from gridlane_shared.reading.table import Table, Wanted, read_table

USUAL_KW = 150.0
USUAL_OPTIONS_KWH = [10.0, 20.0, 40.0]

_STEEPEST = 6
"""A ``power`` of whole numbers up to this is the exponent of a queue, and no kW."""


class _ChargerRow(StationForm):
    """The columns of the list. It gives their types, and no row is validated against it."""

    bus: str
    max_mw: float
    ports: float
    lon: float
    lat: float


@dataclass(frozen=True)
class Chargers:
    """Stations with their gaps filled, and the points of those that name a bus."""

    stations: list[Entry[StationForm]]
    points: list[Entry[PointForm]]


def usual_station(name: str, node: object, point: str) -> dict[str, Any]:
    """A fast charger, without its queue."""
    return {"name": name, "node": node, "point": point, "options_kwh": USUAL_OPTIONS_KWH, "kw": USUAL_KW}


def read_chargers(path: Path, network: Network, findings: Findings) -> Chargers:
    """Each row needs a node, or coordinates. Rows far from the network are left out, unless all are."""
    table = _read(path, findings)
    if not len(table) or not ("node" in table.cells or PLACE.keys() <= table.cells.keys()):
        seen = some([*(own.header for own in table.taken.values()), *table.other_headers], 40)
        mend = f'Give rows with a node, or with x and y, or add --column lon="HEADER" and lat. It has {seen}'
        raise table.findings.fatal("the table places no station", mend)
    stations, outside, names, unrated = [], [], Names(), 0
    points: dict[str | None, Entry[PointForm]] = {}
    records = list(table_records(_ChargerRow, table))
    for number, ((row, place), node) in enumerate(zip(records, _nodes(records, network), strict=True), 1):
        position = row.pop("lon", None), row.pop("lat", None)
        if node is None and None in position:
            place.refuse("node", "the station has no place", "Give its node, or its x and y")
            continue
        if node is None:
            outside.append((position, place))
            continue
        link: dict[str, Any] = {key: row.pop(key) for key in ("bus", "max_mw") if key in row}
        name = row["name"] = names.take(as_name(row.get("name")) or row.get("name", f"S{number}"))
        ports = row.pop("ports", 0)
        station = usual_station(name, node, name) | row
        if row.get("at_origin") is True:
            station = {key: value for key, value in station.items() if key != "kw" or key in row}
        elif ports >= 1 and station["kw"] >= 1:
            station = station | queue(ports, station["kw"]) | row
        unrated += "kw" in station and "kw" not in row
        stations.append(to_entry(StationForm, station, place))
        if link:
            point = as_name(station["point"])
            entry = to_entry(PointForm, {"name": point, **link}, place)
            if (first := points.setdefault(point, entry)).written != entry.written:
                cause = f"{first.place.label} gives this point another bus or max_mw"
                place.refuse("bus", cause, "Make them agree")
    if outside and not stations:
        (x, y), place = outside[0]
        mend = "Use the coordinate system of the network's nodes, with x as the longitude"
        place.refuse("x", f"({x:g}, {y:g}) lies far outside the network", mend)
    elif outside:
        rows = some(place.label for _, place in outside)
        table.findings.warn(f"left out as outside the network: {count(len(outside), 'station')}, at {rows}")
    if unrated:
        cause = f"assumed, since the list does not say: {USUAL_KW:g} kW at {count(unrated, 'station')}"
        table.findings.warn(cause, 'Add a column kw, or name one with --column kw="HEADER"')
    return Chargers(stations, list(points.values()))


def _read(path: Path, findings: Findings) -> Table:
    """The table with its powers in kW. ``power`` is a station's key, but other lists mean kW by it."""
    columns: dict[str, Sequence[str] | Wanted] = dict.fromkeys(_ChargerRow.model_fields, ())
    columns |= {**PLACE, "name": ("station", "station_name"), "node": ("node_id",), "kw": KW, "ports": PORTS}
    trial = read_table(path, columns, [], Findings(choices=findings.choices))
    if "power" in trial.cells and trial.cells.keys().isdisjoint(("kw", "delay_minutes")):
        if all(not text or trial.number(text) in range(_STEEPEST + 1) for text in trial.cells["power"]):
            cause = "the column power is taken for the exponent of the queue"
            findings.about(path).warn(cause, "If it gives kW, add --column kw=power")
        else:
            del columns["power"]
    table = read_table(path, columns, [], findings)
    if "kw" not in table.cells:
        return table
    cells = [
        text if math.isnan(kw) else f"{kw:.17e}"
        for kw, text in zip(kilowatts(table), table.cells["kw"], strict=True)
    ]
    taken = {**table.taken, "kw": replace(table.taken["kw"], factor=1.0)}
    return replace(table, cells=table.cells | {"kw": cells}, taken=taken)


def _nodes(records: list[tuple[dict[str, Any], Place]], network: Network) -> list[str | None]:
    """Each row's own node, or the nearest that routes may pass. None for a row with no place near one."""
    from scipy.spatial import KDTree

    nodes, found = network.nodes, [row.get("node") for row, _ in records]
    rows = [
        number for number, (row, _) in enumerate(records) if not found[number] and PLACE.keys() <= row.keys()
    ]
    if not rows:
        return found
    findings = records[0][1].findings
    xy = np.full((len(nodes.names), 2), np.nan) if nodes.xy is None else nodes.xy
    usable = np.flatnonzero(nodes.through & ~np.isnan(xy).any(axis=1))
    if not usable.size:
        raise findings.fatal("the network has no coordinates to match x and y", "Add them with --nodes")
    xy, at = xy[usable], np.array([[records[row][0][axis] for axis in PLACE] for row in rows], np.float64)
    if network.crs and (np.abs(at) > (180, 90)).any(axis=1).all():
        at = to_degrees(at, network.crs, findings)
    margin = 0.25 * np.ptp(xy, axis=0).max()
    near = ((at >= xy.min(axis=0) - margin) & (at <= xy.max(axis=0) + margin)).all(axis=1)
    stretch = (np.cos(np.radians(xy[:, 1].mean())) if in_degrees(xy) else 1.0, 1.0)
    distinct, first = np.unique(xy * stretch, axis=0, return_index=True)
    nearest = usable[first[KDTree(distinct).query(at[near] * stretch)[1]]]
    for row, node in zip(np.array(rows)[near].tolist(), nearest.tolist(), strict=True):
        found[row] = nodes.names[node]
    return found
