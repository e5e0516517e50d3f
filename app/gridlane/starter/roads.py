"""The roads that were given to `init`: a network's files, or an extract that becomes such files."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gridlane.starter.inputs import INPUTS
from gridlane.starter.osm import CREDIT, LIMITS, placed_trips, read_street_map
from gridlane.starter.request import Request
from gridlane.starter.sites.lists import SiteList
from gridlane_itso.files import Network
from gridlane_itso.files.demand import NO_TRIPS
from gridlane_itso.files.gmns import gmns_folder
from gridlane_itso.files.network import no_network
from gridlane_itso.files.network_forms import NetworkForm
from gridlane_itso.files.sources import read_files
from gridlane_itso.files.units import unit_doubt
from gridlane_itso.model import Trips
from gridlane_shared.errors import InputError, Problem, flag_of
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.forms import validate

OSM_FOLDER = f"{INPUTS}/osm"

_KEY_IN_MEND = re.compile(r"\b(drop_unreachable|block_centroids|capacity_per|toll_factor|crs|zones|nodes)\b")


@dataclass(frozen=True, eq=False)
class Roads:
    """A network with its trips."""

    network: Network
    trips: Trips
    keys: dict[str, Any] = field(default_factory=dict)
    """Those of ``[network]``. A `Path` is one of the user's files."""
    source: str = ""
    tables: dict[str, str] = field(default_factory=dict)
    """The files that are made from an extract, by their path in the scenario."""
    chargers: SiteList | None = None
    note: str = ""
    credit: str = ""


def read_roads(request: Request, findings: Findings) -> Roads | None:
    """None if there are faults, which are noted."""
    if request.osm:
        return _from_extract(request.osm, request, findings)
    if request.network is None:
        return Roads(no_network(), NO_TRIPS)
    keys = with_source(request.network, request.network_keys)
    network, trips = read_network(keys, findings)
    return Roads(network, trips, keys, str(next(iter(keys.values())))) if network and trips else None


def with_source(network: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """A TNTP network's trips are by default the ``_trips`` file beside it."""
    if os.path.isdir(network) or network.suffix.lower() in (".csv", ".xlsx"):  # noqa: PTH112
        return {"gmns": gmns_folder(network), **keys}
    if {".osm", ".pbf"} & {suffix.lower() for suffix in network.suffixes}:
        raise Findings(str(network)).fatal("this is an OpenStreetMap extract", "Give it with --osm")
    if "trips" in keys:
        return {"tntp": network, **keys}
    if "_net" not in network.name:
        raise Findings().fatal("no trip table was given", "Name one with --trips")
    return {
        "tntp": network,
        "trips": network.with_name("_trips".join(network.name.rsplit("_net", 1))),
        **keys,
    }


def read_network(
    keys: dict[str, Any], findings: Findings, *, needs_trips: bool = True
) -> tuple[Network | None, Trips | None]:
    """Batteries are sized from lengths, so units that are both unstated and implausible are refused."""
    written = {key: str(value) if isinstance(value, Path) else value for key, value in keys.items()}
    form = validate(NetworkForm, written, findings, flag_of)
    if form is None:
        return None, None
    network, trips = read_files(form, Path(), findings, needs_trips=needs_trips)
    findings.problems[:] = map(_with_option, findings.problems)
    unstated = not (form.length_unit and (form.time_unit or form.gmns))
    if network and unstated and not findings.problems and (doubt := unit_doubt(network.nodes, network.links)):
        options = "--length-unit and --time-unit" if form.tntp else "--length-unit"
        findings.about(form.tntp or form.gmns or "").refuse(doubt, f"State the file's units with {options}")
    return network, trips


def read_tables(
    tables: dict[str, str], keys: dict[str, Any], source: Path, findings: Findings
) -> tuple[Network | None, Trips | None]:
    """GMNS tables that were made from another file, which their faults then name."""
    own = Findings()
    with TemporaryDirectory() as folder, recording():
        for name, text in tables.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        network, trips = read_network({"gmns": folder, **keys}, own, needs_trips=False)
    for found, into in ((own.problems, findings.problems), (own.warnings, findings.warnings)):
        into += [
            replace(one, file=str(source), where="") if one.file.startswith(folder) else one for one in found
        ]
    return network, trips


def _with_option(problem: Problem) -> Problem:
    """There is no ``[network]`` to mend yet."""
    if "[network]" in problem.mend and (key := _KEY_IN_MEND.search(problem.mend)):
        return replace(problem, mend=f"{problem.mend}. With init, that is {flag_of(key[1])}")
    return problem


def _from_extract(path: Path, request: Request, findings: Findings) -> Roads | None:
    country = request.country and request.country.upper()
    if country and country not in LIMITS:
        cause = f"the speed limits of {quoted(country)} are not known"
        raise InputError(Problem(cause, f"Give one of {', '.join(sorted(LIMITS))}", where="--country"))
    street_map = read_street_map(path, country, findings)
    keys = {**request.network_keys, "length_unit": "km", "capacity_per": "lane"}
    tables, crs, note, pairs = dict(street_map.tables), keys.pop("crs", None), "", None
    if "trips" not in keys:
        note = "Synthetic trips, from a gravity model."
    elif pairs := placed_trips(
        keys["trips"], street_map.graph, keys.get("matrix"), crs and str(crs), findings
    ):
        keys = {
            key: value for key, value in keys.items() if key not in ("trips", "zones", "matrix", "lookup")
        }
    elif crs:
        mend = "Give the zones in longitude and latitude, or as GeoJSON that states its system"
        findings.refuse("with --osm, this option is only for trips by coordinates", mend, "--crs")
    if "trips" not in keys:
        tables["demand.csv"] = street_map.demand_table(pairs)
    known = len(findings.problems)
    network, trips = read_tables(tables, keys, path, findings)
    if findings.problems[known:] and "trips" in keys and "zones" not in keys:
        mend = "Say where its zones lie with --zones, or give each trip o_lon, o_lat, d_lon and d_lat"
        findings.about(keys["trips"]).refuse("a map has no zones of its own", mend)
    if network is None or trips is None:
        return None
    texts = {f"{OSM_FOLDER}/{name}": text for name, text in tables.items()}
    return Roads(
        network, trips, {"gmns": OSM_FOLDER, **keys}, str(path), texts, street_map.chargers, note, CREDIT
    )
