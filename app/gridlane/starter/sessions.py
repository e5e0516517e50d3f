"""A log of charging sessions as the parked groups of its mean day, which keep its energy and hours."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from gridlane.starter.downloads import Names, parse_download, tidy_name
from gridlane.starter.moments import read_moments
from gridlane.starter.sites.site import MOST_KW, SLOW_KW
from gridlane.starter.supply import round_up
from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.table import Columns, Table, has_header, table_text

POINT = "Sessions"
"""The delivery point of a log that names none."""

LONGEST_GAP_DAYS = 7
"""More days than this without a session are a gap in the log, and are not counted."""

_DAY = 1440


def _spellings(*words: str) -> list[str]:
    return [f"{word} {ending}" for ending in ("date time", "timestamp", "", "time", "date") for word in words]


_COLUMNS: Columns = {
    "arrival": _spellings("arrival", "arrive", "connection", "connect", "plug in", "start", "session start")
    + _spellings("charge start", "transaction start", "UTC transaction start", "started", "created"),
    "departure": _spellings("departure", "leave", "disconnect", "unplug", "plug out", "end", "session end")
    + _spellings("stop", "charge end", "transaction stop", "UTC transaction stop", "ended"),
    "kwh": (
        *("delivered_energy (kWh)", "kWhDelivered", "energy (kWh)", "total kWh", "kwhTotal", "charged kWh"),
        *("energy delivered (kWh)", "energy consumed (kWh)", "consumption (kWh)", "total energy", "energy"),
    ),
    "kw": ("max_kw", "power (kW)", "max power (kW)", "max power"),
    "point": (),
    "timezone": (),
    "longitude": ("lon", "lng"),
    "latitude": ("lat",),
}
_DATES: Columns = {
    "arrival_day": ("start date", "arrival date", "date"),
    "departure_day": ("end date", "stop date", "departure date"),
}
"""For logs that have the date and the time in two columns."""

_REQUIRED = ("arrival", "departure", "kwh")


class _Stay(NamedTuple):
    point: str
    day: int
    arrive: float
    """Minutes after midnight."""
    minutes: float
    kwh: float
    kw: float
    """NaN if the log does not say."""


@dataclass(frozen=True, eq=False)
class Log:
    """What a log becomes."""

    groups: list[dict[str, Any]]
    places: dict[str, Floats]
    """The longitude and latitude of each point for which it has any."""


def read_log(path: Path, findings: Findings) -> Log:
    """Sessions that begin in the same hour and end in the same hour become one group."""
    findings = findings.about(path)
    text = table_text(path, findings, lambda text: has_header(text, _COLUMNS, _REQUIRED))
    table = parse_download(text, _COLUMNS, _REQUIRED, findings)
    points = [tidy_name(name) or POINT for name in table.texts("point")]
    stays = _stays(table, points, *_times(text, table))
    days = _days({stay.day for stay in stays})
    alike = defaultdict(list)
    for stay in stays:
        hours = int(stay.arrive // 60), int(min(stay.minutes, _DAY) + stay.arrive) // 60
        alike[stay.point, *hours, stay.minutes >= _DAY].append(stay)
    names = Names()
    groups = [_group(own, days, names) for _, own in sorted(alike.items())]
    kwh, hours_in = sum(stay.kwh for stay in stays), sum(stay.minutes for stay in stays) / 60
    findings.warn(
        f"{count(len(stays), 'session')} over {count(days, 'day')} became {count(len(groups), 'group')}"
        f" on a mean day, with {kwh / days:,.6g} kWh and {hours_in / days:,.6g} hours plugged in"
    )
    if any(math.isnan(stay.kw) for stay in stays):
        findings.warn(
            f"plugs are assumed to give {SLOW_KW:g} kW, or what a session needed", "Add a column kw"
        )
    return Log(groups, _places(table, points))


def _times(text: str, table: Table) -> tuple[list[datetime | None], list[datetime | None]]:
    """Each row's arrival and departure, by the local clock where that is known."""
    texts = table.texts("arrival") + table.texts("departure")
    is_clock = [":" in cell[:3] for cell in texts]
    if any(is_clock) and has_header(text, _DATES, ["arrival_day"]):
        dates = parse_download(text, _DATES, ["arrival_day"], Findings())
        by_line = [dict(zip(dates.lines, dates.texts(column), strict=True)) for column in _DATES]
        starts, ends = ([own.get(line, "").split(" ")[0] for line in table.lines] for own in by_line)
        days = starts + [end or start for start, end in zip(starts, ends, strict=True)]
        texts = [
            f"{day} {cell}" if own else cell for day, cell, own in zip(days, texts, is_clock, strict=True)
        ]
        undated = [clock and not end for clock, end in zip(is_clock[len(table) :], ends, strict=True)]
    else:
        undated = [False] * len(table)
    moments = read_moments(texts, table.findings)
    arrivals, departures = moments[: len(table)], moments[len(table) :]
    for row, (arrival, departure) in enumerate(zip(arrivals, departures, strict=True)):
        if arrival and departure and undated[row] and _minutes(arrival, departure) < 0:
            departures[row] = departure + timedelta(days=1)
        if (
            arrival
            and arrival.tzinfo
            and "timezone" in table.cells
            and (zone := _zone(table.cells["timezone"][row]))
        ):
            arrivals[row] = arrival.astimezone(zone)
    if any(arrivals) and all(arrival.utcoffset() == timedelta(0) for arrival in arrivals if arrival):
        mend = "If that is not the local time, add a column timezone with a name such as America/Los_Angeles"
        table.findings.warn("the hours of the day are those of UTC", mend)
    return arrivals, departures


@cache
def _zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def _minutes(arrival: datetime, departure: datetime) -> float:
    if not (arrival.tzinfo and departure.tzinfo):
        arrival, departure = arrival.replace(tzinfo=None), departure.replace(tzinfo=None)
    return (departure - arrival) / timedelta(minutes=1)


def _stays(
    table: Table, points: list[str], arrivals: list[datetime | None], departures: list[datetime | None]
) -> list[_Stay]:
    """The sound rows. Others are left out, and counted by their fault."""
    stays, faults = [], defaultdict(list)
    number = cache(table.number)
    rows = zip(points, arrivals, departures, table.texts("kwh"), table.texts("kw"), strict=True)
    for row, (point, arrival, departure, energy, power) in enumerate(rows):
        kwh, kw = number(energy), number(power)
        if not arrival or not departure:
            faults["no date and time of arrival or departure"].append(row)
        elif (minutes := _minutes(arrival, departure)) <= 0:
            faults["a departure that is not after the arrival"].append(row)
        elif not kwh >= 0:
            faults["no number of kWh"].append(row)
        elif kwh > MOST_KW * minutes / 60:
            faults[f"more energy than {MOST_KW:,} kW could give"].append(row)
        else:
            clock = 60 * arrival.hour + arrival.minute + arrival.second / 60
            stays.append(
                _Stay(point, arrival.toordinal(), clock, minutes, kwh, kw if 0 < kw <= MOST_KW else math.nan)
            )
    if not stays:
        mend = "Give rows with times such as 2024-05-13 08:30, and the energy in kWh"
        for fault, (row, *_) in faults.items():
            cells = ", ".join(quoted(table.cells[column][row]) for column in _REQUIRED)
            raise table.findings.fatal(
                f"no session can be used, and this has {fault}: {cells}", mend, table.where(row)
            )
        raise table.findings.fatal("the log has no sessions", mend)
    for fault, own in faults.items():
        table.findings.warn(f"left out for {fault}: {count(len(own), 'session')}", where=table.where(own[0]))
    return stays


def _days(days: set[int]) -> int:
    steps = (later - earlier for earlier, later in pairwise(sorted(days)))
    return 1 + sum(step if step <= LONGEST_GAP_DAYS + 1 else 1 for step in steps)


def _group(stays: list[_Stay], days: int, names: Names) -> dict[str, Any]:
    """Their mean. A stay of several days counts as that many vehicles, which each stay for one."""
    vehicles = sum(max(stay.minutes / _DAY, 1) for stay in stays)
    arrive = int(fmean(stay.arrive for stay in stays) + 0.5)
    minutes = max(round(sum(stay.minutes for stay in stays) / vehicles), 1)
    kwh = round(sum(stay.kwh for stay in stays) / vehicles, 6)
    kw = fmean(
        max(SLOW_KW if math.isnan(stay.kw) else stay.kw, 60 * stay.kwh / stay.minutes) for stay in stays
    )
    first, last = (f"{moment // 60 % 24:02}:{moment % 60:02}" for moment in (arrive, arrive + minutes))
    keys: dict[str, Any] = {"name": names.take(f"{stays[0].point} {first}-{last}"), "point": stays[0].point}
    keys |= {"count": float(f"{vehicles / days:.7g}"), "arrive": first, "leave": last}
    return keys | {"kwh": kwh, "kw": round_up(max(kw, 60 * kwh / minutes * (1 + 1e-6)))}


def _places(table: Table, points: list[str]) -> dict[str, Floats]:
    number, found = cache(table.number), defaultdict(list)
    for point, lon, lat in zip(points, table.texts("longitude"), table.texts("latitude"), strict=True):
        if abs(number(lon)) <= 180 and abs(number(lat)) <= 90:
            found[point].append((number(lon), number(lat)))
    return {point: np.median(own, axis=0) for point, own in found.items()}
