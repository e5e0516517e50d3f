"""A planner's own list of chargers, which may say much less than a scenario needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_ipso.files import PointForm
from gridlane_itso.files import StationForm
from gridlane_itso.model import Nodes
from gridlane_shared.degrees import in_degrees
from gridlane_shared.reading.entries import Entry, Place, table_records, to_entry
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.forms import as_name
from gridlane_shared.reading.table import read_table

USUAL_KW = 150.0
USUAL_OPTIONS_KWH = [10.0, 20.0, 40.0]

_OTHER_HEADERS = {
    "name": ("station", "station_name"),
    "node": ("node_id",),
    "kw": ("power_kw",),
    "x": ("x_coord", "lon", "longitude"),
    "y": ("y_coord", "lat", "latitude"),
}


class _ChargerRow(StationForm):
    """The columns of the list. It gives their types, and no row is validated against it."""

    bus: str
    max_mw: float
    x: float
    y: float


@dataclass(frozen=True)
class Chargers:
    """Stations with their gaps filled, and the points of those that name a bus."""

    stations: list[Entry[StationForm]]
    points: list[Entry[PointForm]]


def usual_station(name: str, node: object, point: str) -> dict[str, Any]:
    """A fast charger, without its queue."""
    return {"name": name, "node": node, "point": point, "options_kwh": USUAL_OPTIONS_KWH, "kw": USUAL_KW}


def read_chargers(path: Path, nodes: Nodes, findings: Findings) -> Chargers:
    """Each row needs a node, or coordinates in the network's own system."""
    columns = {key: _OTHER_HEADERS.get(key, ()) for key in _ChargerRow.model_fields}
    table = read_table(path, columns, [], findings)
    if not len(table) or not ("node" in table.cells or {"x", "y"} <= table.cells.keys()):
        raise table.findings.fatal("the table places no station", "Give rows with a node, or with x and y")
    stations = []
    points: dict[str | None, Entry[PointForm]] = {}
    for number, (row, place) in enumerate(table_records(_ChargerRow, table), 1):
        position = row.pop("x", None), row.pop("y", None)
        link: dict[str, Any] = {key: row.pop(key) for key in ("bus", "max_mw") if key in row}
        name = row.get("name", f"S{number}")
        station = usual_station(name, row.get("node") or _nearest(nodes, position, place), name) | row
        if row.get("at_origin") is True and "kw" not in row:
            del station["kw"]
        if station["node"] is not None:
            stations.append(to_entry(StationForm, station, place))
        if link:
            point = as_name(station["point"])
            entry = to_entry(PointForm, {"name": point, **link}, place)
            if (first := points.setdefault(point, entry)).written != entry.written:
                cause = f"{first.place.label} gives this point another bus or max_mw"
                place.refuse("bus", cause, "Make them agree")
    return Chargers(stations, list(points.values()))


def _nearest(nodes: Nodes, position: tuple[float | None, float | None], place: Place) -> str | None:
    """The nearest node that routes may pass."""
    if None in position:
        place.refuse("node", "the station has no place", "Give its node, or its x and y")
        return None
    xy = np.full((len(nodes.names), 2), np.nan) if nodes.xy is None else nodes.xy
    usable = np.flatnonzero(nodes.through & ~np.isnan(xy).any(axis=1))
    if not usable.size:
        raise place.findings.fatal("the network has no coordinates to match x and y", "Add them with --nodes")
    xy, at = xy[usable], np.array(position, dtype=np.float64)
    margin = 0.25 * np.ptp(xy, axis=0).max()
    if (at < xy.min(axis=0) - margin).any() or (at > xy.max(axis=0) + margin).any():
        cause = f"({at[0]:g}, {at[1]:g}) lies far outside the network"
        place.refuse("x", cause, "Use the coordinate system of the network's nodes, with x as the longitude")
        return None
    stretch = (np.cos(np.radians(at[1])) if in_degrees(xy) else 1.0, 1.0)
    return nodes.names[int(usable[np.hypot(*((xy - at) * stretch).T).argmin()])]
