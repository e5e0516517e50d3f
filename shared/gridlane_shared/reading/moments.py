"""Dates and clock times as tables write them. Series, tariffs, prices and logs are all read by this."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.numbers import plain_number
from gridlane_shared.reading.units import header_words
from gridlane_shared.reading.zones import DAY, fixed_zone, minutes_of, zone_named

BEGINNING = (
    r"start|begin|anfang|debut|demarr|inicio|inizio|aloit|poczat|(?:from|von|ab|fra|fran|van|desde|hb)\b"
    r"|\w*(?:start(?:time|date)|beginn)"
)
ENDING = (
    r"(?:ende?|ends|ended|to|until|till?|tot|bis|fin|fine|fim|final|hasta|he|slutt?|koniec)\b|stop|eind|lopet"
    r"|\w*(?:ending|end(?:time|date|zeit|datum|utc)|(?:intervall?|period(?:en)?|hour|stunden|zeit|lade)ende?\b|slutt?(?:tid|dat))"
)
"""Patterns for the start of a word in `header_words`, in the languages of common exports."""

_MONTHS = (
    *("jan|ene|gen", "fe[bv]", "ma?r|maa", "a[pvb]r", "ma[iyj]|mei|mag", "jun|juin|giu", "jul|juil|lug"),
    *("a[uo][gu]|ago", "se[pt]", "o[ckt]t|out", "nov", "de[cszs]|dic"),
)
_DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? )??(?:(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})"
    r"|(\d{1,2})\.?[- /]?([^\W\d]{3,10})\.?[- /]?(\d{4}|\d\d)|([^\W\d]{3,10})\.? (\d{1,2}),? (\d{4}))"
    r"(?:T|,?\s++|[,_]|$)"
)
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d{1,9})?))?)?\s*+(?:([ap])\.?m\b\.?)?\s*+(.{0,60})",
    re.IGNORECASE | re.ASCII,
)
_LENGTH = re.compile(r"\s*(\d{1,5}):(\d\d?)(?::(\d\d?(?:\.\d{1,9})?))?\s*")
_REMARK = re.compile(r"\s*[(\[].*[)\]]$")
_EXCEL = minutes_of(datetime(1899, 12, 30))
_UNIX = minutes_of(datetime(1970, 1, 1))


class Written(NamedTuple):
    """What one cell says. NaN stands for a part that it lacks."""

    day_first: float = math.nan
    month_first: float = math.nan
    """Its midnight, under each order of day and month."""
    minutes: float = math.nan
    zone: tzinfo | None = None

    @property
    def dated(self) -> bool:
        return self.day_first >= 0 or self.month_first >= 0


@dataclass(frozen=True, eq=False)
class Moments:
    """What a column says, in minutes of its own clock. A cell that cannot be read has NaN for both parts."""

    days: Floats
    minutes: Floats
    zones: list[tzinfo | None]


def read_cell(text: str) -> Written:
    """A date, a clock time or both; or a number that Excel or Unix counts them by."""
    if not (found := _DATE.match(text[:40])):
        if ":" in text[:3] or text[1:3].strip("0123456789") == "h" or text.rstrip(".")[-1:] in "mM":
            return Written(math.nan, math.nan, *_clock(text))
        return _counted(text)
    days = _midnights(found.groups())
    if not (rest := text[found.end() :]):
        return Written(*days)
    minutes, zone = _clock(rest)
    return Written() if math.isnan(minutes) or not Written(*days).dated else Written(*days, minutes, zone)


def is_stamp(text: str) -> bool:
    """Whether a cell looks like a date or a clock time, and is no mere number."""
    return bool(_DATE.match(text[:40])) or (read_cell(text).minutes >= 0 and not read_cell(text).dated)


def since_midnight(text: str) -> timedelta | None:
    """What a text such as ``19:30``, ``7:30 PM`` or ``24:00`` says, or None if it is no clock time."""
    cell = read_cell(text.strip())
    if cell.dated or cell.zone or not cell.minutes <= DAY:
        return None
    return timedelta(seconds=round(60 * cell.minutes))


@lru_cache(maxsize=10_000)
def clock_minutes(text: str) -> float:
    """The same in minutes, or NaN, for a cell that can only hold a time. There ``1930`` is one too."""
    clock = since_midnight(re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", text))
    return math.nan if clock is None else clock / timedelta(minutes=1)


def iso_moment(text: str) -> datetime | None:
    """A key's or an option's date and time. These take the ISO form alone, which has one meaning."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def clock_hours(text: str) -> float:
    """A length of time, or a time that runs on past midnight: 25.5 for ``25:30:00``. NaN for other text."""
    found = _LENGTH.fullmatch(text)
    return int(found[1]) + int(found[2]) / 60 + float(found[3] or 0) / 3600 if found else math.nan


def read_moments(texts: Sequence[str], findings: Findings, near: datetime | None = None) -> Moments:
    """All cells have day and month in one order: that in which more can be read.

    Where both serve, it is the one in which they span less time, or hold the day that is `near`, and a
    warning says so.
    """
    known = {text: read_cell(text) for text in dict.fromkeys(texts)}
    cells = [known[text] for text in texts]
    day_first, month_first, minutes = np.array([cell[:3] for cell in cells], np.float64).reshape(-1, 3).T
    wanted = minutes_of(near) // DAY * DAY if near else math.nan

    def oddness(days: Floats) -> tuple[int, float, bool]:
        sound = days[days >= 0]
        return -len(sound), float(np.ptp(sound)) if len(sound) else 0.0, wanted not in sound

    days = min(day_first, month_first, key=oddness)
    swapped = np.flatnonzero(np.abs(day_first - month_first) > 0)
    if len(swapped) and oddness(day_first)[0] == oddness(month_first)[0]:
        first = "day" if days is day_first else "month"
        cause = f"day and month may be swapped in {quoted(texts[swapped[0]])}, and the {first} is read first"
        findings.warn(cause, "If that is wrong, write dates like 2024-05-13")
    minutes[np.isnan(days) & ((day_first >= 0) | (month_first >= 0))] = np.nan
    return Moments(days, minutes, [cell.zone for cell in cells])


@lru_cache(maxsize=10_000)
def _midnights(parts: tuple[str, ...]) -> tuple[float, float]:
    first, mark, second, third, *named = parts
    if not mark:
        day, name, year = named[:3] if named[0] else (named[4], named[3], named[5])
        months = (number for number, own in enumerate(_MONTHS, 1) if re.match(own, header_words(name)))
        return (_midnight(year, str(next(months, 0)), day),) * 2
    if len(first) == 4:
        return (_midnight(first, second, third),) * 2
    day_first = _midnight(third, second, first)
    return day_first, day_first if mark == "." else _midnight(third, first, second)


def _midnight(year: str, month: str, day: str) -> float:
    try:
        number = int(year) + 2000 * (int(year) < 100)
        return (
            (date(number, int(month), int(day)).toordinal() - 1) * DAY if 1000 <= number < 9000 else math.nan
        )
    except ValueError:
        return math.nan


@lru_cache(maxsize=100_000)
def _clock(text: str) -> tuple[float, tzinfo | None]:
    if not (found := _CLOCK.fullmatch(text)):
        return math.nan, None
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    name = _REMARK.sub("", found[5]) or found[5].strip("()[]")
    zone = (fixed_zone(name) or zone_named(name)) if name else None
    if hour > (12 if found[4] else 24) or minute > 59 or second >= 61:
        return math.nan, None
    if not zone and name.casefold() not in ("", "dst", "uhr"):
        return math.nan, None
    if found[4]:
        hour = hour % 12 + 12 * (found[4].lower() == "p")
    return 60 * hour + minute + second / 60, zone


def _counted(text: str) -> Written:
    """Only the years 1990 to 2060 count, so that few other numbers pass for a time."""
    value = plain_number(text.replace(",", "."))
    if compact := re.fullmatch(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T :]?(\d\d)(\d\d)?(\d\d)?(Z?))?", text):
        day = _midnight(compact[1], compact[2], compact[3])
        clock = _clock(f"{compact[4]}:{compact[5] or '00'}{compact[7]}") if compact[4] else (math.nan, None)
        return Written(day, day, *clock) if day >= 0 else Written()
    if 32_874 <= value < 58_441:
        minutes, zone = _EXCEL + round(value * DAY * 60) / 60, None
        minutes = round(minutes) if abs(minutes - round(minutes)) < 0.1 else minutes
    elif 6.3e8 <= value < 2.85e9 or 6.3e11 <= value < 2.85e12:
        minutes, zone = _UNIX + value / (60 if value < 1e10 else 60_000), UTC
    else:
        return Written()
    day = minutes // DAY * DAY
    return Written(day, day, minutes - day, zone)
