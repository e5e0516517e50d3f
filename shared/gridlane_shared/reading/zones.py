"""Time zones by their names, and the hours in which their clocks change."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gridlane_shared.reading.units import header_words

DAY = 1440
"""Times are counted in minutes of the local clock."""

HOW_TO_NAME_ZONE = (
    'add --timezone with a name such as Europe/Berlin to init, or timezone = "…" in the scenario file'
)

_HOURS_EAST = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "jst": 9,
    "kst": 9,
    "awst": 8,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
_REGIONS = {
    "cet( cest)?|mez( mesz)?|central european( time)?": "Europe/Brussels",
    "eet( eest)?": "Europe/Helsinki",
    "wet west|gmt bst|uk time": "Europe/London",
    "ept|est edt|eastern( prevailing)? time": "America/New_York",
    "cpt|cst cdt|central( prevailing)? time": "America/Chicago",
    "mpt|mst mdt|mountain( prevailing)? time": "America/Denver",
    "ppt|pst pdt|pacific( prevailing)? time": "America/Los_Angeles",
}
"""Names that stand for a clock with its summer time."""

_USUAL_CLOCKS = (
    *("Europe/Brussels", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)
"""One zone for each common rule of summer time."""

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+−])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE | re.ASCII)
_IN_HEADER = re.compile(r"(?i:utc|gmt) ?[-+−]\d[\d:]*|[A-Z][a-z]+/[A-Z][A-Za-z_/]+")


class Change(NamedTuple):
    """An hour that a clock skips or repeats."""

    begin: float
    skips: bool


def minutes_of(moment: datetime) -> float:
    """A time on the clock, in minutes since the calendar began."""
    return (moment.replace(tzinfo=None) - datetime.min) / timedelta(minutes=1)


def moment_of(minutes: float) -> datetime:
    """The reverse of `minutes_of`."""
    return datetime.min + timedelta(seconds=round(minutes * 60))


@lru_cache(maxsize=1000)
def fixed_zone(name: str) -> tzinfo | None:
    """The zone of an offset or an abbreviation, such as ``+01:00`` or ``MDT``."""
    if parts := _OFFSET.fullmatch(name):
        east = timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
        return timezone(east if parts[1] == "+" else -east)
    hours = _HOURS_EAST.get(name.casefold())
    return None if hours is None else timezone(timedelta(hours=hours), name.upper()) if hours else UTC


@lru_cache(maxsize=1000)
def zone_named(name: str) -> tzinfo | None:
    """The zone of such a name, or of one like ``America/Denver`` or ``Pacific Time``."""
    name = name.strip()
    name = next((zone for words, zone in _REGIONS.items() if re.fullmatch(words, header_words(name))), name)
    try:
        return fixed_zone(name) or ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def header_zone(header: str) -> tzinfo | None:
    """The zone that a header states, as in ``UTCTransactionStart`` or ``MTU (CET/CEST)``."""
    if (found := _IN_HEADER.search(header)) and (zone := zone_named(found[0])):
        return zone
    words = header_words(header)
    if region := re.search(rf"\b(?:{'|'.join(_REGIONS)})\b", words):
        return zone_named(region[0])
    if re.search(r"\b(utc|gmt)|(utc|gmt)\b", words):
        return UTC
    return next((fixed_zone(word) for word in words.split() if word in _HOURS_EAST and len(word) > 2), None)


def converted(minutes: float, zone: tzinfo | None, local: tzinfo | None) -> float:
    """What the local clock shows at a time of another zone. Without both zones it is the time as written."""
    if zone is None or local is None or zone == local or not minutes > DAY:
        return minutes
    return minutes_of(moment_of(minutes).replace(tzinfo=zone).astimezone(local))


def elapsed(begin: float, zone: tzinfo | None, end: float, end_zone: tzinfo | None) -> float:
    """The minutes between two times. Unless both have a zone, they are on one clock."""
    if zone and end_zone and zone != end_zone:
        return converted(end, end_zone, UTC) - converted(begin, zone, UTC)
    return end - begin


def changes_on(day: float, zone: tzinfo | None) -> list[Change]:
    """The change of a zone's clock on the day of a midnight, or without a zone those that are usual then."""
    zones = [zone] if zone else map(zone_named, _USUAL_CLOCKS)
    return [change for own in zones if own and day > DAY and (change := _change(day, own))]


@lru_cache(maxsize=10_000)
def _change(day: float, zone: tzinfo) -> Change | None:
    if zone.utcoffset(moment_of(day - 1)) == zone.utcoffset(moment_of(day + DAY)):
        return None
    for begin in range(int(day), int(day) + DAY, 60):
        before, after = (zone.utcoffset(moment_of(begin).replace(fold=fold)) for fold in (0, 1))
        if before is not None and after is not None and before != after:
            return Change(begin, skips=after > before)
    return None
