"""Dates with a time, as logs write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from email.utils import parsedate_to_datetime

from gridlane_shared.reading.findings import Findings

_MOMENT = re.compile(
    r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})[T,\s]\s*+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d++)?)?"
    r"\s*+([ap]m)?\s*+(?:(z|utc|gmt)|([-+])([01]\d)(?::?(\d\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_IN_WORDS = re.compile(r"(?:\w{3}, )?\d{1,2} [A-Za-z]{3} \d{4} \d\d:\d\d(?::\d\d)?(?: GMT| [-+]\d{4})?")
_YEARS = range(1900, 3000)


def read_moments(texts: list[str], findings: Findings) -> list[datetime | None]:
    """None where a text is no date with a time. All have day and month in the same order.

    That is the order in which more can be read, or else the one in which they span less time.
    """
    readings = [[_moment(text, day_first=first) for text in texts] for first in (True, False)]
    if readings[0] == readings[1]:
        return readings[0]
    if readings[0].count(None) != readings[1].count(None):
        return min(readings, key=lambda reading: reading.count(None))
    best = min(readings, key=_span)
    order = "day" if best is readings[0] else "month"
    findings.warn(
        f"day and month may be swapped, and the {order} is read first", "Write dates like 2024-05-13"
    )
    return best


def _span(moments: list[datetime | None]) -> int:
    days = [moment.toordinal() for moment in moments if moment]
    return max(days, default=0) - min(days, default=0)


def _moment(text: str, *, day_first: bool) -> datetime | None:
    moment = None
    with suppress(ValueError):
        if parts := _MOMENT.fullmatch(text):
            moment = _from_parts(parts, day_first=day_first)
        elif _IN_WORDS.fullmatch(text):
            moment = parsedate_to_datetime(text)
    return moment if moment and moment.year in _YEARS else None


def _from_parts(parts: re.Match[str], *, day_first: bool) -> datetime:
    first, mark, second, third, hour, minute, seconds, half, utc, sign, east_hours, east_minutes = (
        parts.groups()
    )
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year = third if len(third) == 4 else f"20{third}"
        day, month = (first, second) if day_first or mark == "." else (second, first)
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    east = timedelta(hours=int(east_hours or 0), minutes=int(east_minutes or 0))
    zone = timezone(-east if sign == "-" else east) if utc or sign else None
    return datetime(int(year), int(month), int(day), hours, int(minute), int(seconds or 0), tzinfo=zone)
