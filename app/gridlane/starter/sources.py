"""Reading the files that were given to `init`, with all their problems reported together."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from gridlane.runs.checking import impossible_trips, unserved_load
from gridlane.starter.chargers import Chargers, read_chargers
from gridlane_ipso.files import PointForm, place_points, read_case
from gridlane_ipso.model import GridModel
from gridlane_itso.files import Network, NetworkForm, gmns_folder, place_stations, read_files, unit_doubt
from gridlane_itso.model import RoadModel, Trips
from gridlane_shared.errors import InputError
from gridlane_shared.reading.entries import read_table_entries
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.forms import Amount, Form, validate

MOST_STATIONS = 10_000


@dataclass(frozen=True)
class Request:
    """What `init` was asked for."""

    network: dict[str, Any]
    """The keys of ``[network]``."""
    case: Path
    station_count: int | None
    station_table: Path | None
    point_table: Path | None
    load_scale: float
    ev_share: float | None
    seed: int
    day: bool


class _Numbers(Form):
    stations: Annotated[int, Field(ge=1, le=MOST_STATIONS)] | None
    load_scale: Amount
    ev_share: Annotated[float, Field(ge=0, le=1)] | None
    seed: Annotated[int, Field(ge=0)]


@dataclass(frozen=True, eq=False)
class Sources:
    """Models with only the stations and points that the user gave."""

    roads: RoadModel
    grid: GridModel
    stations: list[dict[str, Any]]
    """The user's stations, as they are to be written."""


def network_keys(network: Path, trips: Path | None, settings: dict[str, Any]) -> dict[str, Any]:
    """The keys of ``[network]``. A TNTP network's trips are by default the ``_trips`` file beside it."""
    is_gmns = os.path.isdir(network) or network.suffix.lower() in (".csv", ".xlsx")  # noqa: PTH112
    if trips is None and not is_gmns and "_net" in network.name:
        trips = network.with_name("_trips".join(network.name.rsplit("_net", 1)))
    if trips is None and not is_gmns:
        raise Findings().fatal("no trip table was given", "Name one with --trips")
    source = {"gmns": gmns_folder(network)} if is_gmns else {"tntp": network}
    keys = {**source, "trips": trips, **settings}
    return {key: value for key, value in keys.items() if value is not None}


def read_sources(request: Request, findings: Findings) -> Sources:
    """Read the network, the case and the tables, and make sure that each side works without charging."""
    numbers = {key: getattr(request, key) for key in ("load_scale", "ev_share", "seed")}
    validate(_Numbers, {"stations": request.station_count, **numbers}, findings, _option)
    network, trips = _read_network(request.network, findings)
    chargers, listed = Chargers([], []), []
    if request.station_table and network:
        chargers = findings.attempt(read_chargers, request.station_table, network.nodes, findings) or chargers
    if request.point_table:
        listed = findings.attempt(read_table_entries, PointForm, request.point_table, findings) or []
    stations = place_stations(chargers.stations, network)
    case = findings.attempt(read_case, request.case, findings)
    points = place_points(listed + chargers.points, case)
    if findings.problems or network is None or trips is None or case is None:
        raise InputError(*findings.listed())
    source = str(next(iter(request.network.values())))
    roads = RoadModel(network.nodes, network.links, trips, stations=stations, source=source)
    grid = replace(case.model.with_load_scale(request.load_scale), points=points)
    if listed and (unlisted := [point for point in roads.points if point not in grid.point_names]):
        cause = f"the table lacks the points {some(unlisted)}, which get synthetic buses"
        findings.about(request.point_table or "").warn(cause, "Add them, or correct the stations' points")
    if problems := impossible_trips(roads) + unserved_load(grid):
        raise InputError(*problems)
    return Sources(roads, grid, [dict(entry.written) for entry in chargers.stations])


def _read_network(keys: dict[str, Any], findings: Findings) -> tuple[Network | None, Trips | None]:
    """Batteries are sized from lengths, so units that are both unstated and implausible are refused."""
    written = {key: str(value) if isinstance(value, Path) else value for key, value in keys.items()}
    form = validate(NetworkForm, written, findings, _option)
    if form is None:
        return None, None
    network, trips = read_files(form, Path(), findings)
    unstated = not (form.length_unit and (form.time_unit or form.gmns))
    if network and unstated and not findings.problems and (doubt := unit_doubt(network.nodes, network.links)):
        options = "--length-unit and --time-unit" if form.tntp else "--length-unit"
        findings.about(form.tntp or form.gmns or "").refuse(doubt, f"State the file's units with {options}")
    return network, trips


def _option(key: str) -> str:
    return f"--{key.replace('_', '-')}"
