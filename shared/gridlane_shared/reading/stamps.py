"""When each row of a series begins, from its time stamps, its counted periods or its clock times."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import quoted
from gridlane_shared.reading.numbers import plain_number
from gridlane_shared.reading.text import standard_name

DAY = 1440
"""Times are counted in minutes of the local clock."""

_WHOLE_DAYS = (24, 48, 96, 144, 288, 1440)
"""Counts of periods that make a day."""

_DATE_PARTS = ("year", "month", "day")
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[T\s]\s*+|$)", re.ASCII)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d{1,9})?))?\s?([ap]m)?\s?(z|utc|[-+]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)

Fault = Callable[[int, str, str], InputError]
"""The error for a row, from its cause and mend."""


@dataclass(frozen=True, eq=False)
class Stamps:
    """The times of a table's rows."""

    begins: Floats
    step: float | None = None
    """How long a row lasts, where the form of the table says so."""
    dated: bool = True
    """False for clock times alone, which hold on every day."""
    zones: Sequence[str] = ()
    """Each row's offset from UTC as written, if there are any."""
    overruns: Sequence[int] = ()
    """Rows whose period is counted past the end of their day."""


def minutes_of(moment: datetime) -> float:
    """A moment on the scale of `Stamps.begins`."""
    return (moment - datetime.min) / timedelta(minutes=1)


def moment_of(minutes: float) -> datetime:
    """The reverse of `minutes_of`."""
    return datetime.min + timedelta(seconds=round(minutes * 60))


def is_stamp(text: str) -> bool:
    """Whether a cell looks like a date or a clock time."""
    return bool(_DATE.match(text) or _CLOCK.fullmatch(text))


def read_stamps(cells: Mapping[str, list[str]], horizon: Horizon, fault: Fault) -> Stamps:
    """Rows' times from the columns year, month, day, stamp, clock, period or hour."""
    if "day" in cells:
        dates = [
            "-".join(row)
            for row in zip(*(map(cache(standard_name), cells[key]) for key in _DATE_PARTS), strict=True)
        ]
    else:
        dates = cells.get("stamp", [])
    days, clocks = _days(dates, horizon, fault) if dates else (np.zeros(1), [])
    clocks = clocks if any(clocks) else cells.get("clock", [])
    if clocks:
        minutes, zones = _clocks(clocks, fault)
        return Stamps(days + minutes, dated=bool(dates), zones=zones if any(zones) else ())
    if "period" in cells:
        periods = whole_numbers(cells["period"], 1, fault)
        step = _period_minutes(days, periods, horizon)
        return _counted(days, (periods - 1) * step, step, dated=True)
    if "hour" in cells:
        hours = whole_numbers(cells["hour"], 0, fault)
        return _counted(days, (hours - min(hours.min(), 1)) * 60, 60, dated=bool(dates))
    return Stamps(days, DAY)


def _counted(days: Floats, minutes: Floats, step: float, *, dated: bool) -> Stamps:
    over = (minutes >= DAY) & (minutes < DAY + 60) & dated & (minutes.max() < DAY + 60)
    return Stamps(days + minutes, step, dated, overruns=np.flatnonzero(over).tolist())


def whole_numbers(texts: list[str], first: int, fault: Fault) -> Floats:
    """A column that counts periods or hours."""
    known = {text: plain_number(text.replace(",", ".")) for text in set(texts)}
    values = np.array([known[text] for text in texts])
    faulty = ~((values >= first) & (values < 1e6) & (values == np.floor(values)))
    if faulty.any():
        row = int(faulty.argmax())
        raise fault(row, f"{quoted(texts[row])} is no period", f"Count them in whole numbers from {first}")
    return values


def _period_minutes(days: Floats, periods: Floats, horizon: Horizon) -> float:
    """A day's last period says how long each is. A table that holds part of a day has the horizon's."""
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, periods)
    whole = [n for n in last.tolist() if n in _WHOLE_DAYS] or [n for n in last[:-1].tolist() if DAY % n == 0]
    return float(DAY / Counter(whole).most_common(1)[0][0]) if whole else horizon.minutes


def _days(texts: list[str], horizon: Horizon, fault: Fault) -> tuple[Floats, list[str]]:
    """Each row's midnight, and what follows its date."""
    mend = "Write it like 2020-10-22 13:00"
    match = cache(_DATE.match)
    written, rest = [], []
    for row, text in enumerate(texts):
        if not (found := match(text)):
            raise fault(row, f"{quoted(text)} is no date and time", mend)
        written.append(found.groups())
        rest.append(text[found.end() :])
    distinct = set(written)
    readings = [{parts: _midnight(parts, day_first) for parts in distinct} for day_first in (True, False)]
    sound = [reading for reading in readings if None not in reading.values()]
    if not sound:
        best = min(readings, key=lambda reading: list(reading.values()).count(None))
        row = next(row for row, parts in enumerate(written) if best[parts] is None)
        raise fault(row, f"{quoted(texts[row])} is no date", mend)
    if len(distinct) > 1 or horizon.start:
        sound.sort(key=lambda reading: _oddness([day or 0 for day in reading.values()], horizon))
    return np.array([sound[0][parts] for parts in written], dtype=np.float64), rest


def _oddness(midnights: list[float], horizon: Horizon) -> tuple[float, bool]:
    """Where day and month may be swapped, the right reading has days in a row, and the start among them."""
    first = minutes_of(horizon.start) // DAY * DAY if horizon.start else None
    return max(midnights) - min(midnights), first not in midnights


def _midnight(parts: tuple[str, ...], day_first: bool) -> float | None:
    first, mark, second, third = parts
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year = third if len(third) == 4 else f"20{third}"
        day, month = (first, second) if day_first or mark == "." else (second, first)
    try:
        return (date(int(year), int(month), int(day)).toordinal() - 1) * DAY if int(year) < 9000 else None
    except ValueError:
        return None


def _clocks(texts: list[str], fault: Fault) -> tuple[Floats, list[str]]:
    known: dict[str, tuple[float, str]] = {}
    for text in dict.fromkeys(texts):
        found = _CLOCK.fullmatch(text or "0:00")
        if not found or int(found[1]) > 24 or int(found[2]) > 59:
            raise fault(texts.index(text), f"{quoted(text)} is no clock time", "Write it like 13:00")
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        known[text] = round(hour * 60 + int(found[2]) + float(found[3] or 0) / 60, 1), found[5] or ""
    return np.array([known[text][0] for text in texts]), [known[text][1] for text in texts]
