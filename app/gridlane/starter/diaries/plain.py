"""A plain table of trips: the scenario's own, or one that says only who drove when and how far."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np

from gridlane.starter.diaries.days import DAY_HOURS, HOME, OTHER, Days, Diary, Trip, place_of
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.moments import ENDING, is_stamp, read_cell, read_moments
from gridlane_shared.reading.spans import is_date, read_spans
from gridlane_shared.reading.table import Columns, Table, Wanted, parse_table
from gridlane_shared.reading.time_columns import ZONE
from gridlane_shared.reading.zones import DAY, moment_of

OF_VEHICLE = ("battery_kwh", "reserve_kwh", "kwh_per_km", "efficiency")
OF_STAY = ("point", "kw", "discharge_kw", "wear", "road_point", "road_kw", "station")
NEEDED = ("vehicle", "depart", "arrive", "km")

_NAMES = ("point", "road_point", "station")
COLUMNS: Columns = {
    "vehicle": Wanted(
        ("vehicle_id", "car", "car_id", "person", "person_id"), words="vehicle|car\\b|fahrzeug"
    ),
    "depart": Wanted(
        ("departure", "start", "start_time", "departure_time", "start_date"),
        words="depart|start|begin|abfahrt",
        unless="lat|lon|x\\b|y\\b",
    ),
    "arrive": Wanted(
        ("arrival", "end", "end_time", "arrival_time", "end_date"),
        words="arriv|end\\b|ankunft",
        unless="lat|lon|x\\b|y\\b",
    ),
    "depart_day": Wanted(
        ("date", "start_date", "departure_date"), r"dat[eoua]|day\b|tag\b", ENDING, holds=is_date
    ),
    "arrive_day": Wanted(("end_date", "arrival_date"), holds=is_date),
    "timezone": ZONE,
    "km": Wanted(
        ("distance", "length"), words="dist|mile|strecke", unless="odo", unit="km", likely=(0.3, 500)
    ),
    "place": Wanted(("purpose", "destination", "activity")),
    "count": Wanted(("weight",)),
    "lon": Wanted(("x", "longitude", "lng", "end_lon", "d_lon", "end_x")),
    "lat": Wanted(("y", "latitude", "end_lat", "d_lat", "end_y")),
    **dict.fromkeys((*OF_VEHICLE, *OF_STAY), Wanted()),
}


def read_plain(text: str, findings: Findings) -> Days:
    """With dates, each vehicle's day is a diary, and together they make a mean day."""
    table = parse_table(text, COLUMNS, NEEDED, findings).without_missing("vehicle")
    dates, depart, arrive, from_start = _times(table)
    days = np.ptp(dates[dates >= 0]) / DAY + 1 if (dates >= 0).any() else 1
    given = {key: _cells(table, key) for key in (*OF_VEHICLE, *OF_STAY) if key in table.cells}
    numbers = (dates, depart, arrive, table.values("km"), table.values("lon"), table.values("lat"))
    counts, labelled = table.numbers("count", blank=np.nan).tolist(), "place" in table.cells
    vehicles: Iterable[str] = accumulate(
        table.names("vehicle", required=False), lambda before, name: name or before
    )
    rows = zip(vehicles, table.texts("place"), *(own.tolist() for own in numbers), strict=True)
    diaries: dict[str, Diary] = {}
    weights: dict[str, float] = {}
    firsts: dict[str, dict[str, str]] = {}
    for row, (vehicle, label, date, begin, end, km, x, y) in enumerate(rows):
        name = f"{vehicle} {moment_of(date):%Y-%m-%d}" if date >= 0 and days > 1 else vehicle
        weight = weights.setdefault(vehicle, 1.0 if math.isnan(counts[row]) else counts[row])
        cells = {key: texts[row] for key, texts in given.items() if texts[row] or key == "point"}
        cells |= firsts.setdefault(vehicle, {key: cells[key] for key in OF_VEHICLE if key in cells})
        trip = Trip(begin, end, km, label if "point" in given else place_of(label), end=(x, y), given=cells)
        diaries.setdefault(name, Diary(name, weight / days)).trips.append(trip)
    for diary in diaries.values():
        _close(diary.trips, labelled or "point" in given)
    fleet = sum(weights.values())
    idle_share = 1 - sum(diary.weight for diary in diaries.values()) / fleet if days > 1 and fleet else 0.0
    return Days("your table", list(diaries.values()), max(idle_share, 0.0), from_start=from_start)


def _times(table: Table) -> tuple[Floats, Floats, Floats, bool]:
    """Each row's date or NaN, its two times in hours, and whether those count from the horizon's start."""
    if any(is_stamp(text) or read_cell(text).dated for text in table.texts("depart")):
        dates, clocks, minutes = read_spans(table, "depart", "arrive")
        return dates, clocks / 60, (clocks + minutes) / 60, False
    dates = read_moments(table.texts("depart_day"), table.findings).days
    return dates, table.values("depart"), table.values("arrive"), bool(np.isnan(dates).all())


def _cells(table: Table, column: str) -> list[str]:
    if column in _NAMES:
        return table.names(column, required=False)
    return [
        "" if math.isnan(value) else f"{value:.12g}" for value in table.numbers(column, blank=np.nan).tolist()
    ]


def _close(trips: list[Trip], labelled: bool) -> None:
    """Each trip starts where the one before ended. Without labels, the last stay is at home."""
    for before, trip in pairwise([trips[-1], *trips]):
        trip.start = before.end
    if not labelled:
        for trip in trips:
            trip.place = OTHER
        max(trips, key=lambda trip: trip.depart).place = HOME


def unwrap(trips: list[Trip], hours: float = DAY_HOURS) -> None:
    """Times that began again after so many hours go on instead, if the trips then fit within them."""
    for trip in trips:
        if trip.arrive < trip.depart:
            trip.arrive += hours
    turns = [place for place in range(1, len(trips)) if trips[place].depart < trips[place - 1].depart]
    if len(turns) == 1 and trips[-1].arrive <= trips[0].depart:
        for trip in trips[turns[0] :]:
            trip.depart, trip.arrive = trip.depart + hours, trip.arrive + hours
