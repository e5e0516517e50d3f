"""A GTFS feed, as a folder or a ZIP archive. Each block of its buses on one date is a bus."""

import datetime
import math
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from gridlane.starter.diaries.days import DEPOT, NEAR_KM, NOWHERE, Days, Diary, Trip, straight_km
from gridlane.starter.diaries.packed import opened, unpacked_text
from gridlane.starter.nearest import km_between
from gridlane_itso.files.units import KM
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.moments import clock_hours
from gridlane_shared.reading.table import Table, parse_table

LAYOVER = "layover"
MOST_TRIPS = 1_000_000

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_BUS_TYPES = (3, *range(200, 300), *range(700, 800))
_UNITS_KM = np.array(list(KM.values()))
"""Those that ``shape_dist_traveled`` may be in. The feed does not say which."""

_BENDS = 1.15
"""The length of a route over that of the straight lines from stop to stop."""


class Feed:
    """The tables of a feed."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.path, self.findings, self.members = path, findings, dict[str, str]()
        if path.is_dir():
            self.members = {own.name: "" for own in path.iterdir()}
        elif path.is_file() and zipfile.is_zipfile(path):
            with opened(path, findings) as stream, zipfile.ZipFile(stream) as archive:
                self.members = {PurePosixPath(name).name: name for name in archive.namelist()}

    def table(self, name: str, needed: str, others: str = "", *, optional: bool = False) -> Table:
        """The columns are given as words. A table that is optional and absent has no rows."""
        file = f"{name}.txt"
        findings = self.findings.about(self.path / file)
        if file not in self.members and not optional:
            raise self.findings.fatal(
                f"the GTFS feed has no {file}", "Give the whole feed, as a folder or ZIP"
            )
        member = self.members.get(file)
        text = (
            ""
            if member is None
            else unpacked_text(self.path if member else self.path / file, findings, member)
        )
        if optional and not text.strip():
            return Table({}, [], [], ",", findings)
        return parse_table(text, dict.fromkeys(f"{needed} {others}".split(), ()), needed.split(), findings)


def read_feed(feed: Feed, date: datetime.date | None) -> Days:
    """Trips without a block are chained, each to the bus that has waited longest where it starts."""
    routes = feed.table("routes", "route_id route_type")
    by_bus = set(np.array(routes.names("route_id"))[np.isin(routes.values("route_type"), _BUS_TYPES)])
    running, services = _services(feed, date)
    table = feed.table("trips", "route_id service_id trip_id", "block_id shape_id")
    known = set(table.names("trip_id"))
    _warn_of_unknown(table, "route_id", set(routes.names("route_id")))
    _warn_of_unknown(table, "service_id", services)
    rows = zip(table.names("route_id"), table.names("service_id"), strict=True)
    table = table.select(
        np.array([route in by_bus and service in running for route, service in rows], np.bool_)
    )
    if not len(table):
        raise feed.findings.fatal(f"no bus runs on {date}", "Give another --date, or a feed with buses")
    trips, repeats = _trips(feed, table, known), _repeats(feed, known)
    blocks, loose = dict[str, Diary](), list[Trip]()
    for name, block in zip(table.names("trip_id"), table.names("block_id", required=False), strict=True):
        trip = trips.get(name) or Trip(math.nan, math.nan, math.nan, LAYOVER)
        if name in repeats:
            loose += [replace(trip, depart=at, arrive=at + trip.arrive - trip.depart) for at in repeats[name]]
        elif block or not trip.depart >= 0:
            blocks.setdefault(block or name, Diary(block or name)).trips.append(trip)
        else:
            loose.append(trip)
    buses = [*blocks.values(), *_chained(loose)]
    if loose:
        cause = (
            f"{count(len(loose), 'trip')} without a block are chained into {len(buses) - len(blocks):,} buses"
        )
        feed.findings.warn(cause, "The operator's own blocks may differ")
    for bus in buses:
        bus.trips.sort(key=lambda trip: trip.depart)
        bus.trips[-1].place = DEPOT
    feed.findings.warn(
        "a feed has no depots or empty runs, so those km are not counted", "Add them to diaries.csv"
    )
    return Days(f"a GTFS feed on {date}", buses, buses=True, crs="EPSG:4326")


def _warn_of_unknown(table: Table, column: str, known: Collection[str]) -> None:
    names = table.names(column)
    if rows := [row for row, name in enumerate(names) if name not in known]:
        cause = (
            f"left out for an unknown {column}, such as {quoted(names[rows[0]])}: {count(len(rows), 'row')}"
        )
        table.findings.warn(cause, "", table.where(rows[0]))


def _services(feed: Feed, date: datetime.date | None) -> tuple[set[str], set[str]]:
    """Those that run on the date, and all that the calendars name."""
    weekly = feed.table("calendar", f"service_id start_date end_date {' '.join(_WEEKDAYS)}", optional=True)
    special = feed.table("calendar_dates", "service_id date exception_type", optional=True)
    first, last, dates = weekly.numbers("start_date"), weekly.numbers("end_date"), special.numbers("date")
    running: set[str] = set()
    if date:
        day = int(f"{date:%Y%m%d}")
        usual = (first <= day) & (day <= last) & weekly.flags(_WEEKDAYS[date.weekday()], blank=False)
        added, removed = (
            special.select((dates == day) & (special.values("exception_type") == kind)).names("service_id")
            for kind in (1, 2)
        )
        running = {*weekly.select(usual).names("service_id"), *added} - {*removed}
    if running:
        return running, {*weekly.names("service_id"), *special.names("service_id")}
    known = [f"{day:.0f}" for day in np.concatenate([first, last, dates]) if day > 0]
    span = (
        " to ".join(f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in (min(known), max(known)))
        if known
        else "no date"
    )
    cause = f"the feed has no service on {date}" if date else "a GTFS feed needs a date"
    raise feed.findings.fatal(cause, f"Give a --date that it covers: {span}")


def _trips(feed: Feed, wanted: Table, known: Collection[str]) -> dict[str, Trip]:
    """Each from its first stop to its last."""
    stops = feed.table("stops", "stop_id stop_lon stop_lat")
    places = dict(zip(stops.names("stop_id"), _lon_lat(stops, "stop").tolist(), strict=True))
    calls = feed.table(
        "stop_times", "trip_id arrival_time departure_time stop_id stop_sequence", "shape_dist_traveled"
    )
    _warn_of_unknown(calls, "trip_id", known)
    shape_of = dict(zip(wanted.names("trip_id"), wanted.names("shape_id", required=False), strict=True))
    calls = calls.select(np.array([name in shape_of for name in calls.names("trip_id")], np.bool_))
    xy = np.array([places.get(stop, NOWHERE) for stop in calls.names("stop_id", required=False)]).reshape(
        -1, 2
    )
    names, first, last, direct_km = _lines(calls, "trip_id", "stop_sequence", xy)
    shapes = feed.table("shapes", "shape_id shape_pt_lon shape_pt_lat shape_pt_sequence", optional=True)
    shape_names, _, _, shape_km = _lines(
        shapes, "shape_id", "shape_pt_sequence", _lon_lat(shapes, "shape_pt")
    )
    of_shape = dict(zip(shape_names, shape_km.tolist(), strict=True))
    km = np.array(
        [of_shape.get(shape_of[name], own) for name, own in zip(names, _BENDS * direct_km, strict=True)]
    )
    along = calls.numbers("shape_dist_traveled", blank=np.nan)
    stated = along[last] - along[first]
    if (known := (stated > 0) & (km > 0)).any():
        unit = _UNITS_KM[np.abs(np.log(_UNITS_KM * np.median(stated[known] / km[known]))).argmin()]
        km = np.where(stated > 0, stated * unit, km)
    departs, arrives = calls.texts("departure_time"), calls.texts("arrival_time")
    return {
        name: Trip(
            clock_hours(departs[a]), clock_hours(arrives[b]), length, LAYOVER, tuple(xy[a]), tuple(xy[b])
        )
        for name, a, b, length in zip(names, first.tolist(), last.tolist(), km.tolist(), strict=True)
    }


def _lon_lat(table: Table, prefix: str) -> Floats:
    places = np.column_stack([table.values(f"{prefix}_{axis}") for axis in ("lon", "lat")])
    return np.where(np.abs(places) <= (180, 90), places, np.nan)


def _lines(table: Table, key: str, sequence: str, xy: Floats) -> tuple[list[str], Ints, Ints, Floats]:
    """The names in a column, and for each its first and last row and the km through its points."""
    names, line = np.unique(np.array(table.names(key), dtype=object), return_inverse=True)
    order = np.lexsort((table.numbers(sequence), line))
    begins, ends = (np.searchsorted(line[order], np.arange(len(names)), side) for side in ("left", "right"))
    along = np.append(0, np.nancumsum(km_between(xy[order[:-1]], xy[order[1:]])))
    return names.tolist(), order[begins], order[ends - 1], along[ends - 1] - along[begins]


def _repeats(feed: Feed, known: Collection[str]) -> dict[str, list[float]]:
    """The departures of trips that run at a headway."""
    table = feed.table("frequencies", "trip_id start_time end_time headway_secs", optional=True)
    _warn_of_unknown(table, "trip_id", known)
    first, last = (np.array([*map(clock_hours, table.texts(key))]) for key in ("start_time", "end_time"))
    step = table.numbers("headway_secs").clip(min=1) / 3600
    runs = np.nan_to_num(np.ceil((last - first) / step - 1e-9)).clip(min=0)
    if runs.sum() > MOST_TRIPS:
        raise table.findings.fatal(
            f"the headways make more than the limit of {MOST_TRIPS:,} trips", "Use fewer routes"
        )
    departures: dict[str, list[float]] = defaultdict(list)
    for name, begin, hours, number in zip(table.names("trip_id"), first, step, runs, strict=True):
        departures[name] += (begin + hours * np.arange(number)).tolist()
    return departures


def _chained(trips: list[Trip]) -> Iterator[Diary]:
    waiting: dict[tuple[float, float], list[Diary]] = defaultdict(list)
    near: dict[tuple[float, float], list[tuple[float, float]]] = {}
    ends, number = {trip.end for trip in trips}, 0
    for trip in sorted(trips, key=lambda trip: trip.depart):
        if trip.start not in near:
            near[trip.start] = [end for end in ends if straight_km(end, trip.start, degrees=True) <= NEAR_KM]
        free = (
            bus for end in near[trip.start] for bus in waiting[end] if bus.trips[-1].arrive <= trip.depart
        )
        if bus := min(free, key=lambda bus: (bus.trips[-1].arrive, bus.name), default=None):
            waiting[bus.trips[-1].end].remove(bus)
        else:
            number += 1
            yield (bus := Diary(f"chained {number}"))
        bus.trips.append(trip)
        waiting[trip.end].append(bus)
