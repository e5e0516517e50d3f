"""Reading the files that were given to `init`, with all their problems reported together."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridlane.runs.checking import impossible_trips, unserved_load
from gridlane.starter.chargers import Chargers, read_chargers, usual_station
from gridlane.starter.diaries.networks import travel_roads
from gridlane.starter.diaries.travel import Travel, read_travel
from gridlane.starter.distribution import Distribution, read_feeders
from gridlane.starter.grids import read_grid
from gridlane.starter.nearest import node_degrees
from gridlane.starter.request import Request
from gridlane.starter.roads import Roads
from gridlane.starter.sessions import Log, read_log
from gridlane.starter.sites.hubs import ACCOUNT, Hub, gather, outcomes
from gridlane.starter.sites.lists import SiteList, read_site_list
from gridlane.starter.sites.use import queue
from gridlane.starter.writing import table_text
from gridlane_ipso.files.forms import AnyPointForm, PointForm
from gridlane_ipso.files.records import place_points
from gridlane_ipso.model import GridModel
from gridlane_itso.files import Network
from gridlane_itso.files.forms import StationForm
from gridlane_itso.files.roads import place_stations
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.entries import Entry, read_entries, read_table_entries
from gridlane_shared.reading.findings import Choices, Findings, quoted, some


@dataclass(frozen=True, eq=False)
class Sources:
    """Models with only the stations and points that the user gave, and what else the files hold."""

    roads: RoadModel
    grid: GridModel
    stations: list[dict[str, Any]]
    """The user's stations, as they are to be written."""
    hubs: list[Hub]
    log: Log | None
    travel: Travel | None
    travelled: Network | None
    """The roads, if the diaries are their traffic."""
    feeders: Distribution
    node_degrees: Floats | None
    road_keys: dict[str, Any]
    grid_keys: dict[str, Any]
    """What the given files and options put in each scenario file. A `Path` is one of the user's files."""
    can_relax: bool
    files: dict[str, Path]
    """The user's files that the scenario names, by their key."""
    tables: dict[str, str]
    """Files that are to be written, by their path in the scenario."""
    notes: list[str]
    credit: str
    places: dict[str, Floats] = field(default_factory=dict)
    """The longitude and latitude of points that stand on no node."""

    @property
    def has_real_stations(self) -> bool:
        """Whether the stations are the fast ports of a list."""
        return any(hub.ports(fast=True) for hub in self.hubs)


@dataclass(frozen=True, eq=False)
class _Listed:
    chargers: Chargers = field(default_factory=lambda: Chargers([], []))
    hubs: list[Hub] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)
    note: str = ""


def read_sources(request: Request, findings: Findings) -> Sources:
    """Read the network, the case and the tables, and make sure that each side works without charging."""
    request.judge(findings)
    for_roads, for_grid, once = (_choosing(request, findings) for _ in range(3))
    travel, crs = None, request.network_keys.get("crs")
    if request.diaries and not (
        travel := findings.attempt(read_travel, request.diaries, crs, request.seed, once)
    ):
        raise InputError(*findings.listed())
    found = findings.attempt(travel_roads, request, travel, for_roads)
    listed = (findings.attempt(_read_listed, request, found, once) if found else None) or _Listed()
    stations = place_stations(listed.chargers.stations, found.network if found else None)
    log = findings.attempt(read_log, request.session_log, once) if request.session_log else None
    feeders = read_feeders(request.feeders, once)
    own_points: list[Entry[Any]] = []
    if request.point_table:
        form = PointForm if request.case else AnyPointForm
        own_points = findings.attempt(read_table_entries, form, request.point_table, once) or []
    supply = findings.attempt(read_grid, request, for_grid)
    points = place_points(own_points + listed.chargers.points, supply.case if supply else None)
    if findings.problems or found is None or supply is None:
        raise InputError(*findings.listed())
    used = for_roads.choices.used | for_grid.choices.used | once.choices.used
    for name in sorted(request.columns.keys() - used):
        cause = f"no table has a column {quoted(request.columns[name])} that can be taken for {quoted(name)}"
        raise findings.fatal(cause, "Correct the header or the name, or leave the option out", "--column")
    roads = RoadModel(
        found.network.nodes, found.network.links, found.trips, stations=stations, source=found.source
    )
    grid = replace(supply.case.model, points=points)
    if own_points and (unlisted := [point for point in roads.points if point not in grid.point_names]):
        cause = f"the table lacks the points {some(unlisted)}, which get synthetic buses"
        findings.about(request.point_table or "").warn(cause, "Add them, or correct the stations' points")
    if problems := impossible_trips(roads) + unserved_load(grid):
        raise InputError(*problems)
    files = (
        found.keys
        | supply.keys
        | {f"feeders/{number}": own.path for number, own in enumerate(feeders.feeders, 1)}
    )
    return Sources(
        roads=roads,
        grid=grid,
        stations=[dict(entry.written) for entry in listed.chargers.stations],
        hubs=listed.hubs,
        log=log,
        travel=travel,
        travelled=found.network if travel and travel.is_traffic(request) else None,
        feeders=feeders,
        node_degrees=node_degrees(found.network),
        road_keys=_chosen(for_roads) | ({"network": found.keys} if found.keys else {}),
        grid_keys=supply.keys | _chosen(for_grid),
        can_relax=supply.can_relax,
        files={key: path for key, path in files.items() if isinstance(path, Path)},
        tables=found.tables | listed.tables,
        notes=[
            note for note in (found.note, listed.note, log and "Parked groups from a log's mean day.") if note
        ],
        credit=found.credit,
        places=dict(log.places) if log else {},
    )


def _choosing(request: Request, findings: Findings) -> Findings:
    """The same findings, with a record of their own of the columns that were used."""
    return replace(findings, choices=Choices(request.columns, request.timezone))


def _chosen(findings: Findings) -> dict[str, Any]:
    """The keys with which a scenario file reads its tables as `init` did."""
    choices = findings.choices
    columns = {name: header for name, header in choices.columns.items() if name in choices.used}
    return {key: value for key, value in (("timezone", choices.timezone), ("columns", columns)) if value}


def _read_listed(request: Request, roads: Roads, findings: Findings) -> _Listed:
    """The stations that were given, or else the chargers on the map."""
    if not len(roads.network.links.tail):
        return _Listed()
    if request.station_table is None:
        mapped = roads.chargers if request.station_count is None else None
        if mapped and not mapped.sites:
            mapped.findings.warn(
                "the map has no chargers, so the stations are synthetic", "Add --stations FILE"
            )
        return _from_sites(mapped, roads, needed=False) if mapped and mapped.sites else _Listed()
    sites = read_site_list(
        request.station_table, findings, in_degrees=node_degrees(roads.network) is not None
    )
    if sites is None:
        return _Listed(read_chargers(request.station_table, roads.network, findings))
    return _from_sites(sites, roads, needed=True)


def _from_sites(sites: SiteList, roads: Roads, *, needed: bool) -> _Listed:
    hubs, account = gather(sites, roads.network)
    if needed and not hubs:
        mend = "Give a list of electric chargers in the network's area, with their longitude and latitude"
        raise sites.findings.fatal(f"no charger can be used: {outcomes(account)}", mend)
    stations = [
        usual_station(hub.name, hub.node, hub.name) | {"kw": ports.kw} | queue(ports.count, ports.kw)
        for hub in hubs
        if (ports := hub.ports(fast=True))
    ]
    if not (stations or needed):
        sites.findings.warn(
            "the map has no fast charger, so the stations are synthetic", "Add --stations FILE"
        )
    slow = any(hub.ports(fast=False) for hub in hubs)
    note = f"Chargers from {sites.title}{'; the use of slow ports is assumed' * slow}." if hubs else ""
    entries = read_entries(StationForm, stations, "stations", sites.findings)
    return _Listed(Chargers(entries, []), hubs, {ACCOUNT: table_text(account)}, note)
