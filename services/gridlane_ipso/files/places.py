"""Where buses stand, as longitude and latitude."""

from pathlib import Path

import numpy as np

from gridlane_ipso.files.case import BusNames, Case
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.table import read_table

_COLUMNS = {
    "bus": ("bus_i", "bus_id", "bus_number", "bus_num", "number"),
    "lon": ("lng", "long", "longitude", "x", "x_coord"),
    "lat": ("latitude", "y", "y_coord"),
    "id": (),
    "name": (),
}


def read_bus_places(path: Path, case: Case, findings: Findings, crs: str | None = None) -> Floats:
    """Degrees from a table, with shape (buses, 2). They are NaN for a bus that it leaves out."""
    table = read_table(path, _COLUMNS, ("lon", "lat"), findings)
    key = next((key for key in ("bus", "id", "name") if key in table.cells), None)
    if key is None:
        raise table.findings.fatal("the header lacks bus", "Add or rename the column")
    names, buses = table.names(key), BusNames(case).index
    places = np.column_stack([table.numbers(axis, blank=np.nan, signed=True) for axis in ("lon", "lat")])
    if crs:
        places = to_degrees(places, crs, findings, "crs")
    if (faulty := off_the_globe(places)).any():
        row = int(faulty.argmax())
        mend = "Check that the two are not swapped, or name their system with crs in grid.toml"
        cause = f"{places[row, 0]:g} and {places[row, 1]:g} are no longitude and latitude"
        raise table.findings.fatal(cause, mend, table.where(row))
    lon_lat = np.full((len(buses), 2), np.nan)
    for row, name in enumerate(names):
        if name in buses and not np.isnan(places[row]).any():
            if np.abs(lon_lat[buses[name]] - places[row]).max() > 0:
                table.findings.refuse(f"bus {quoted(name)} has two places", "Keep one", table.where(row))
            lon_lat[buses[name]] = places[row]
    missing = [name for name, bus in buses.items() if np.isnan(lon_lat[bus, 0])]
    if len(missing) == len(buses):
        cause = f"the table places none of the case's buses, which are {some(buses, 3)}"
        raise table.findings.fatal(cause, "Check that it belongs to this case")
    if missing:
        cause = f"there is no place for {count(len(missing), 'bus', 'buses')}: {some(missing)}"
        table.findings.warn(cause, "Maps leave them out")
    return lon_lat


def off_the_globe(places: Floats) -> Bools:
    """Which rows cannot be a longitude and a latitude."""
    return np.asarray((np.abs(places) > (180, 90)).any(axis=1))


def to_degrees(places: Floats, crs: str, findings: Findings, where: str) -> Floats:
    """Rows of x and y in a stated system, as longitude and latitude."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (ProjError, UnicodeError):
        raise findings.fatal(
            f"{quoted(crs)} is no known system", 'Give one like "EPSG:3310"', where
        ) from None
    degrees = np.column_stack(transformer.transform(places[:, 0].tolist(), places[:, 1].tolist()))
    return np.where(np.isnan(places), np.nan, degrees)
