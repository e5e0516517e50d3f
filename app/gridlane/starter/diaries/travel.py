"""Telling travel data by its content, and reading it."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane.starter.diaries import gtfs, matsim, plain, survey
from gridlane.starter.diaries.days import Days
from gridlane.starter.diaries.packed import is_xml, unpacked_text
from gridlane.starter.diaries.request import DiaryRequest
from gridlane.starter.diaries.synthetic import synthetic_days
from gridlane.starter.request import Request
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.account import record
from gridlane_shared.reading.crs import to_degrees
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.table import has_header, table_text
from gridlane_shared.reading.text import ZIP_SIGNATURE, read_bytes, split_sheet


@dataclass(frozen=True, eq=False)
class Travel:
    """Days that are still to be mended, and what was asked for them."""

    asked: DiaryRequest
    days: Days
    findings: Findings
    placed: bool = False
    degrees: bool = False
    """Whether places are in longitude and latitude. Others are taken to be in metres."""

    def is_traffic(self, request: Request) -> bool:
        """Whether its trips are those of the roads: cars with places, and no other trips given."""
        has_roads = bool(request.network or request.osm) and "trips" not in request.network_keys
        return has_roads and self.placed and not self.days.buses


def read_travel(asked: DiaryRequest, crs: str | int | None, seed: int, findings: Findings) -> Travel:
    """The days of a file, or synthetic ones. `crs` is the system of its places, if it states none."""
    date, known = asked.judge(), len(findings.problems)
    if asked.file is None:
        return Travel(asked, synthetic_days(asked.vehicles or 1, np.random.default_rng(seed)), findings)
    findings = findings.about(asked.file)
    days = _read(asked.file, date, findings)
    if len(findings.problems) > known:
        raise InputError
    trips = [trip for diary in days.diaries for trip in diary.trips]
    if not trips:
        raise findings.fatal(
            "the file has no trips that were driven", "Give a table with a row for each trip"
        )
    km, kind = sum(trip.km for trip in trips if trip.km >= 0), "block" if days.buses else "vehicle"
    totals = f"{count(len(trips), 'trip')} by {count(len(days.diaries), kind)}, and {km:,.0f} km"
    record(findings.file, f"before any mending, {days.title} has {totals}")
    xy: Floats = np.array([(trip.start, trip.end) for trip in trips]).reshape(-1, 2)
    if np.isnan(xy).all():
        return Travel(asked, days, findings)
    days.crs = days.crs or (crs and str(crs)) or None
    if days.crs:
        for trip, (start, end) in zip(
            trips, to_degrees(xy, days.crs, findings).reshape(-1, 2, 2).tolist(), strict=True
        ):
            trip.start, trip.end = (start[0], start[1]), (end[0], end[1])
    return Travel(asked, days, findings, True, bool(days.crs) or not (np.abs(xy) > (180, 90)).any())


def _read(path: Path, date: datetime.date | None, findings: Findings) -> Days:
    file, feed = split_sheet(path)[0], gtfs.Feed(path, findings)
    if path.is_dir() or "stop_times.txt" in feed.members:
        return gtfs.read_feed(feed, date)
    if read_bytes(file, findings, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE:
        text = table_text(path, findings, lambda text: has_header(text, plain.COLUMNS, plain.NEEDED))
    elif is_xml(path, findings):
        return matsim.read_plans(path, findings)
    else:
        text = unpacked_text(path, findings)
    if survey.is_survey(text):
        return survey.read_survey(file, text, date, findings)
    read = matsim.read_output_trips if matsim.is_output_trips(text) else plain.read_plain
    return read(text, findings)
