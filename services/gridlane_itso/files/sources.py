"""The network and trips of a ``roads.toml``: written out in it, or in the files of its ``[network]``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridlane_itso.files import gmns, tntp
from gridlane_itso.files.demand import NO_TRIPS, place_trips
from gridlane_itso.files.forms import LinkForm, TripForm
from gridlane_itso.files.network import Network, with_fixed_delays
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.places import read_zones, with_node_places
from gridlane_itso.files.trips import ZoneTrips, is_trip_list, named_trips, parse_csv_trips
from gridlane_itso.files.units import unit_doubt
from gridlane_itso.model import Links, Nodes, Trips
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.reading.entries import read_listed
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.table import table_text
from gridlane_shared.reading.text import HDF5_SIGNATURE, beside, read_bytes, split_sheet

_NO_TRIPS = "there is no trip from one node to another"


def read_inline(document: Mapping[str, Any], findings: Findings) -> tuple[Network | None, Trips | None]:
    """The `links` and `trips` of a file."""
    network = findings.attempt(_inline_network, document.get("links", []), findings)
    if isinstance(written := document.get("trips", []), str):
        return network, read_trips(beside(Path(findings.file), written), network, findings)
    entries = findings.attempt(read_listed, TripForm, written, "trips", findings) or []
    table = named_trips(
        [entry.name("from") or "" for entry in entries],
        [entry.name("to") or "" for entry in entries],
        np.array([entry.form.per_hour if entry.form else 0.0 for entry in entries]),
        lambda row: entries[row].place.label,
        findings,
    )
    trips = place_trips(table, network, 1.0) if network else None
    if trips and not len(trips.per_hour) and not findings.problems and "trip_tables" not in document:
        findings.warn(_NO_TRIPS, "Add some, unless you only plan routes", "trips")
    return network, trips


def read_files(
    form: NetworkForm, file: Path, findings: Findings, *, horizon: Horizon = HOUR, needs_trips: bool = True
) -> tuple[Network | None, Trips | None]:
    """The files that a ``[network]`` names, relative to `file`."""
    network = findings.attempt(_network, form, file, horizon, findings)
    path = beside(file, form.trips) if form.trips else _demand_table(form, file)
    if not (form.trips or needs_trips or (path and gmns.is_there(path))):
        return network, NO_TRIPS
    if path is None:
        findings.refuse("no trip table is named", 'Add trips = "FILE"', "network.trips")
        return network, None
    trips = read_trips(
        path, network, findings, scale=form.demand_scale, matrix=form.matrix, lookup=form.lookup
    )
    return network, trips


def read_trips(
    path: Path,
    network: Network | None,
    findings: Findings,
    *,
    scale: float = 1.0,
    matrix: str | None = None,
    lookup: str | None = None,
) -> Trips | None:
    """A trip table in any format. Without a network, it is only searched for faults."""
    findings = findings.about(path)
    table = findings.attempt(_trip_table, path, matrix, lookup, findings)
    trips = place_trips(table, network, scale) if network and table else None
    if trips and not len(trips.per_hour) and not findings.problems:
        findings.refuse(_NO_TRIPS, "List trips with a volume above 0")
    return trips


def _inline_network(written: object, findings: Findings) -> Network:
    entries = read_listed(LinkForm, written, "links", findings)
    if not entries:
        raise findings.fatal(
            "there are no links", "Add links and trips, a [network] that names files, or parked groups"
        )
    ends = (name for entry in entries for key in ("from", "to") if (name := entry.name(key)))
    index = {name: node for node, name in enumerate(dict.fromkeys(ends))}
    forms = [entry.form for entry in entries if entry.form]
    links = Links(
        tail=np.array([index[form.tail] for form in forms], dtype=np.int64),
        head=np.array([index[form.head] for form in forms], dtype=np.int64),
        km=np.array([form.km for form in forms]),
        minutes=np.array([form.minutes for form in forms]),
        delay_minutes=np.array([form.delay_minutes for form in forms]),
        capacity=np.array([form.capacity or 1.0 for form in forms]),
        power=np.array([form.power for form in forms]),
        extra_minutes=np.zeros(len(forms)),
    )
    return Network(Nodes(tuple(index), np.ones(len(index), dtype=np.bool_)), with_fixed_delays(links))


def _demand_table(form: NetworkForm, file: Path) -> Path | None:
    return gmns.find_table(gmns.gmns_folder(beside(file, form.gmns)), "demand") if form.gmns else None


def _network(form: NetworkForm, file: Path, horizon: Horizon, findings: Findings) -> Network:
    if form.tntp:
        network = tntp.read_network(beside(file, form.tntp), form, findings)
        if form.length_unit is None:
            findings.warn("TNTP states no units, so lengths are read as km", "Set length_unit", "network")
    else:
        network = gmns.read_network(gmns.gmns_folder(beside(file, form.gmns or "")), form, horizon, findings)
    if not len(network.links.tail):
        raise findings.fatal("every link is closed", "Give links a capacity and a finite time", "network")
    # Coordinates from a separate file are for maps only: they are often schematic.
    if not findings.problems and (doubt := unit_doubt(network.nodes, network.links)):
        keys = "length_unit and time_unit" if form.tntp else "length_unit (km, m, mi or ft)"
        findings.warn(f"{doubt}, so a unit may be wrong", f"Check {keys}", "network")
    crs = str(form.crs) if form.crs else network.crs
    network = replace(network, crs=crs, drop_unreachable=form.drop_unreachable)
    if form.nodes:
        path = beside(file, form.nodes)
        network = findings.attempt(with_node_places, network, path, findings.about(path)) or network
    if form.zones:
        path = beside(file, form.zones)
        network = replace(network, zones=read_zones(network, path, findings.about(path)))
    elif form.gmns and not network.zones:
        network = _with_zone_table(network, gmns.gmns_folder(beside(file, form.gmns)), findings)
    return network


def _with_zone_table(network: Network, folder: Path, findings: Findings) -> Network:
    """Where no node has a zone_id, zone.csv may say where the zones lie."""
    if not gmns.is_there(path := gmns.find_table(folder, "zone")):
        return network
    own = Findings(str(path), warnings=findings.warnings, choices=findings.choices)
    zones = own.attempt(read_zones, network, path, own)
    if not zones or own.problems:
        own.warn(f"{own.problems[0].cause}, so trips name nodes", "Give the nodes their zone_id")
        return network
    own.warn("no node has a zone_id, so zones get their nodes from this table")
    return replace(network, zones=zones)


def _trip_table(path: Path, matrix: str | None, lookup: str | None, findings: Findings) -> ZoneTrips:
    if (
        read_bytes(split_sheet(path)[0], findings, len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
        or path.suffix.casefold() == ".omx"
    ):
        from gridlane_itso.files.omx import read_omx

        return read_omx(path, matrix, lookup, findings)
    text = table_text(path, findings, is_trip_list)
    is_tntp = tntp.is_trip_table(text)
    if lookup or (matrix and is_tntp):
        findings.refuse("this is no OMX file", f"Remove {'lookup' if lookup else 'matrix'}")
    return tntp.parse_trips(text, findings) if is_tntp else parse_csv_trips(text, matrix, findings)
