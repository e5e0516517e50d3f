"""From ``roads.toml`` to a validated model."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from gridlane_itso.files.forms import NetworkForm, RoadsFile, StationForm, VehicleForm
from gridlane_itso.files.network import Network
from gridlane_itso.files.sources import read_files, read_inline
from gridlane_itso.model import Battery, RoadModel, Station, Trips, Vehicle
from gridlane_shared.errors import InputError
from gridlane_shared.reading.entries import Entry, Place, read_entries, read_listed, refuse_repeats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import validate, validate_rest
from gridlane_shared.reading.toml import read_toml

SHARE_TOLERANCE = 1e-6

_PARTS = ("links", "trips", "network", "vehicles", "stations")


@dataclass(frozen=True, eq=False)
class RoadReading:
    """As much as could be read, whatever the faults."""

    model: RoadModel | None
    """None if there is any problem."""
    findings: Findings
    points: tuple[tuple[str, Place], ...] = ()
    """Each station's point, and where the station is written."""


def load_roads(path: str | PathLike[str]) -> RoadModel:
    """Read a ``roads.toml``. An `InputError` lists every problem that was found."""
    reading = inspect_roads(path)
    if reading.model is None:
        raise InputError(*reading.findings.listed())
    return reading.model


def inspect_roads(path: str | PathLike[str]) -> RoadReading:
    """Read like `load_roads`, but return the problems."""
    file = Path(path)
    findings = Findings(str(file))
    if file.suffix.casefold() == ".tntp":
        findings.refuse("a roads.toml was expected", "Write one for this network with gridlane init")
        return RoadReading(None, findings)
    document = findings.attempt(read_toml, file, findings)
    if document is None:
        return RoadReading(None, findings)
    settings = validate_rest(
        RoadsFile, {key: document[key] for key in document if key not in _PARTS}, findings
    )
    network, trips = _network_and_trips(document, file, findings)
    vehicles = findings.attempt(_vehicles, document.get("vehicles"), findings)
    entries = (
        findings.attempt(read_listed, StationForm, document.get("stations", []), "stations", findings) or []
    )
    stations = place_stations(entries, network)
    points = tuple((point, entry.place) for entry in entries if (point := entry.name("point")))
    if findings.problems or network is None or trips is None or vehicles is None:
        return RoadReading(None, findings, points)
    model = RoadModel(network.nodes, network.links, trips, vehicles, stations, settings.value_of_time)
    model = replace(model, source=str(file), warnings=tuple(findings.warnings), note=settings.note)
    return RoadReading(model, findings, points)


def place_stations(entries: list[Entry[StationForm]], network: Network | None) -> tuple[Station, ...]:
    """The sound stations, on their nodes. If the network could not be read, no node is at fault."""
    refuse_repeats(entries, "station")
    if network is None:
        return ()
    index = {name: node for node, name in enumerate(network.nodes.names)}
    stations = []
    for entry in entries:
        node = entry.name("node")
        if node and node not in index and not entry.place.findings.full:
            cause = f"station {quoted(entry.name('name') or '')} stands on the unknown node {quoted(node)}"
            mend = entry.place.findings.suggest(node, index) or "Name a node of the network"
            entry.place.refuse("node", cause, mend)
        elif entry.form and node in index:
            stations.append(_station(entry.form, index[entry.form.node]))
    return tuple(stations)


def _network_and_trips(
    document: dict[str, Any], file: Path, findings: Findings
) -> tuple[Network | None, Trips | None]:
    if "network" not in document:
        return read_inline(document, findings)
    for key in ("links", "trips"):
        if key in document:
            findings.refuse(f"the file has both {key} and a [network]", "Keep one of them", key)
    written = document["network"]
    if isinstance(written, dict):
        written = dict(written)
        for key in [key for key in written if key in RoadsFile.model_fields and key != "trips"]:
            findings.refuse(f"{key} stands inside [network]", "Move it above that line", f"network.{key}")
            del written[key]
    form = validate(NetworkForm, written, findings, lambda key: f"network.{key}".rstrip("."))
    return read_files(form, file, findings) if form else (None, None)


def _vehicles(written: object, findings: Findings) -> tuple[Vehicle, ...]:
    if written is None or written == []:
        return RoadModel.vehicles
    entries = read_entries(VehicleForm, written, "vehicles", findings)
    refuse_repeats(entries, "class")
    forms = [entry.form for entry in entries if entry.form]
    shares = [entry.written.get("share") for entry in entries]
    if all(isinstance(share, int | float) and 0 <= share <= 1 for share in shares):
        total = math.fsum(share or 0 for share in shares)
        if abs(total - 1) > SHARE_TOLERANCE * (1 + 1e-6):
            raise findings.fatal(f"the shares sum to {total:.9g}", "Make them sum to 1", "vehicles")
    total = math.fsum(form.share for form in forms) or 1.0
    return tuple(Vehicle(form.name, form.share / total, _battery(form)) for form in forms)


def _battery(form: VehicleForm) -> Battery | None:
    if form.battery_kwh is None:
        return None
    return Battery(form.battery_kwh, form.initial_kwh or 0.0, form.kwh_per_km or 0.0, form.arrive_kwh or 0.0)


def _station(form: StationForm, node: int) -> Station:
    fixed_delay = form.delay_minutes if form.power == 0 else 0.0
    return Station(
        name=form.name,
        node=node,
        point=form.point,
        options_kwh=tuple(sorted(set(form.options_kwh))),
        at_origin=form.at_origin,
        kw=form.kw,
        minutes=form.minutes + fixed_delay,
        delay_minutes=form.delay_minutes - fixed_delay,
        capacity=form.capacity or 1.0,
        power=form.power,
    )
