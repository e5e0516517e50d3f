"""From ``roads.toml`` to a validated model."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from gridlane_itso.files.demand import NO_TRIPS, refuse_cut_off
from gridlane_itso.files.diaries import read_diaries
from gridlane_itso.files.forms import ParkedForm, RoadsFile, StationForm, VehicleForm
from gridlane_itso.files.network import Network, no_network
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.parked import place_groups
from gridlane_itso.files.periods import with_trip_tables
from gridlane_itso.files.sources import read_files, read_inline
from gridlane_itso.model import Battery, RoadModel, Station, Trips, Vehicle
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.matching import PointUse
from gridlane_shared.reading.entries import Entry, listed_under, read_listed, refuse_repeats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import F, ScenarioFile, validate, validate_rest
from gridlane_shared.reading.series import read_one
from gridlane_shared.reading.time import Start, read_time
from gridlane_shared.reading.toml import read_toml

SHARE_TOLERANCE = 1e-6

_PARTS = RoadsFile.model_fields.keys() - {*ScenarioFile.model_fields, "credit", "value_of_time"}
"""The keys that have readers of their own."""


@dataclass(frozen=True, eq=False)
class RoadReading:
    """As much as could be read, whatever the faults."""

    model: RoadModel | None
    """None if there is any problem."""
    findings: Findings
    points: tuple[PointUse, ...] = ()
    horizon: Horizon | None = None


def load_roads(path: str | PathLike[str], start: Start | None = None) -> RoadModel:
    """Read a ``roads.toml``. An `InputError` lists every problem. A `start` replaces that of ``[time]``."""
    reading = inspect_roads(path, start)
    if reading.model is None:
        raise InputError(*reading.findings.listed())
    return reading.model


def inspect_roads(path: str | PathLike[str], start: Start | None = None) -> RoadReading:
    """Read like `load_roads`, but return the problems."""
    file = Path(path)
    findings = Findings(str(file))
    if file.suffix.casefold() == ".tntp":
        findings.refuse("a roads.toml was expected", "Write one for this network with gridlane init")
        return RoadReading(None, findings)
    document = findings.attempt(read_toml, file, findings)
    if document is None:
        return RoadReading(None, findings)
    _lift_strays(document, findings)
    settings = validate_rest(
        RoadsFile, {key: document[key] for key in document if key not in _PARTS}, findings
    )
    horizon = read_time(document.get("time"), findings, start)
    form = _network_form(document, findings) if "network" in document else None
    network, trips = _network_and_trips(document, form, horizon or HOUR, findings)
    vehicles = findings.attempt(_vehicles, document.get("vehicles"), findings)
    listed_stations = listed_under(StationForm, document, "stations", findings)
    stations = place_stations(listed_stations, network)
    listed_groups = listed_under(ParkedForm, document, "parked", findings)
    parked = place_groups(listed_groups, horizon)
    points = _uses(listed_stations, "station") + _uses(listed_groups, "group")
    written_at, diaries = {use.user: use for use in points}, None
    if horizon and "diaries" in document:
        known = stations if len(stations) == len(listed_stations) else None
        diaries, uses = findings.attempt(read_diaries, document["diaries"], horizon, known, findings) or (
            None,
            (),
        )
        points, written_at = points + uses, written_at | {f"diaries at {use.point}": use for use in uses}
    if network and not (network.nodes.names or listed_groups or diaries or findings.problems):
        if "parked" in document:
            findings.refuse("there are no links and no parked groups", "Add a group", "parked")
        elif "diaries" in document:
            findings.refuse("there are no links, and the diaries have no rows", "Add a trip", "diaries")
    profile = None
    if horizon and "trip_profile" in document:
        profile = findings.attempt(read_one, document["trip_profile"], horizon, findings, "trip_profile")
    if network is None or trips is None or vehicles is None or horizon is None:
        return RoadReading(None, findings, points, horizon)
    model = RoadModel(network.nodes, network.links, trips, vehicles, stations, settings.value_of_time)
    model = replace(model, horizon=horizon, trip_profile=profile, parked=parked, credit=settings.credit)
    model = replace(model, link_sets=network.link_sets, links_of_period=network.links_of_period)
    if "trip_tables" in document:
        written = document["trip_tables"]
        model = findings.attempt(with_trip_tables, model, written, network, form, findings) or model
    refuse_cut_off(model, findings)
    findings.warnings[:] = dict.fromkeys(findings.warnings)
    model = replace(model, source=str(file), warnings=tuple(findings.warnings), note=settings.note)
    model = replace(model, written_at=written_at, diaries=diaries)
    return RoadReading(None if findings.problems else model, findings, points, horizon)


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


def _lift_strays(document: dict[str, Any], findings: Findings) -> None:
    """A key that was added at the end of the file belongs to the last table, which is never meant."""
    for name, own in (("network", {"trips"}), ("time", set())):
        if isinstance(table := document.get(name), dict):
            for key in [key for key in table if key in RoadsFile.model_fields and key not in own]:
                findings.refuse(f"{key} stands inside [{name}]", "Move it above that line", f"{name}.{key}")
                document.setdefault(key, table.pop(key))


def _uses(entries: list[Entry[F]], noun: str) -> tuple[PointUse, ...]:
    return tuple(
        PointUse(
            point, f'{noun} "{entry.name("name") or ""}"', entry.place.findings.file, entry.place.of("point")
        )
        for entry in entries
        if (point := entry.name("point"))
    )


def _network_and_trips(
    document: dict[str, Any], form: NetworkForm | None, horizon: Horizon, findings: Findings
) -> tuple[Network | None, Trips | None]:
    if form:
        return read_files(
            form, Path(findings.file), findings, horizon=horizon, needs_trips="trip_tables" not in document
        )
    if "network" in document:
        return None, None
    fleets = "parked" in document or "diaries" in document
    if fleets and not any(map(document.get, ("links", "trips", "stations", "trip_tables"))):
        return no_network(), NO_TRIPS
    return read_inline(document, findings)


def _network_form(document: dict[str, Any], findings: Findings) -> NetworkForm | None:
    for key in ("links", "trips"):
        if key in document:
            findings.refuse(f"the file has both {key} and a [network]", "Keep one of them", key)
    return validate(NetworkForm, document["network"], findings, lambda key: f"network.{key}".rstrip("."))


def _vehicles(written: object, findings: Findings) -> tuple[Vehicle, ...]:
    if written is None or written == []:
        return RoadModel.vehicles
    entries = read_listed(VehicleForm, written, "vehicles", findings)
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
        expand_capacity=form.expand_capacity or 0.0,
        expand_price=form.expand_price or 0.0,
    )
