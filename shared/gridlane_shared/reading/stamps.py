"""When each row of a series begins on the local clock, and how long it lasts."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.columns import how_to_choose
from gridlane_shared.reading.findings import Findings, quoted
from gridlane_shared.reading.moments import Moments, read_moments
from gridlane_shared.reading.numbers import plain_number
from gridlane_shared.reading.text import standard_name
from gridlane_shared.reading.time_columns import TimeColumns, split_ranges
from gridlane_shared.reading.zones import DAY, changes_on, converted, elapsed, zone_named

_WHOLE_DAYS = (24, 48, 96, 144, 288, 1440)
"""Counts of periods that make a day."""

_COUNT = re.compile(r"(?:HE|H|P) ?(?=\d)|(?<=\d) ?[*ABXabx]$")
"""What may stand round an hour's number, as in ``HE07``, or ``02X`` for an hour that comes twice."""

Fault = Callable[[int, str, str], InputError]
"""The error for a row, from its cause and mend."""


@dataclass(frozen=True, eq=False)
class Stamps:
    """The times of a table's rows."""

    begins: Floats
    lengths: Floats
    """NaN where the table does not say."""
    dated: bool
    """False for clock times alone, which hold on every day."""
    zones: list[tzinfo | None]
    """That of the clock on which each row now stands, if it is known."""
    clock: tzinfo | None
    """The zone whose changes of clocks the rows follow, if it is known."""
    told: str
    """How the times were understood, in words."""


def read_stamps(
    cells: Mapping[str, list[str]], columns: TimeColumns, horizon: Horizon, findings: Findings, fault: Fault
) -> Stamps:
    """Rows' times from the cells of the columns that tell them."""
    if "day" in cells:
        parts = (map(cache(standard_name), cells[key]) for key in ("year", "month", "day"))
        cells = {**cells, "date": ["-".join(row) for row in zip(*parts, strict=True)]}
    if "time" in cells and (ranges := split_ranges(cells["time"])):
        cells = {**cells, "time": ranges[0], "end": ranges[1]}
    read = _read(cells, horizon, findings, fault)
    rows = len(next(iter(cells.values())))
    local = zone_named(findings.choices.timezone or "")
    stamp = read.get("time") or read.get("end")
    days = next((own.days for own in (stamp, read.get("date")) if own and own.days[0] >= 0), np.zeros(rows))
    if np.isnan(days).any():
        raise fault(int(np.isnan(days).argmax()), "this row has no date", "Write it like 2020-10-22 13:00")
    named = [zone_named(name) for name in cells.get("zone", [""] * rows)]
    zones = [
        own or columns.zone or name for own, name in zip(stamp.zones if stamp else named, named, strict=True)
    ]
    clock = local or columns.clock
    if stamp is None:
        begins, lengths, told = _counted(cells, columns, days, columns.zone or clock, horizon, fault)
        marks_end = False
    else:
        begins, lengths = days + np.nan_to_num(stamp.minutes).round(1), np.full(rows, math.nan)
        marks_end = "time" not in read or ("end" not in read and _ends(begins, stamp, columns, findings))
        told = "the end of each row" if marks_end else "the beginning of each row"
        if "time" in read and "end" in read:
            lengths, told = _lengths(begins, zones, read["end"], days), "the beginning and end of each row"
        if marks_end:  # 00:00 after 23:00 of the same date is that day's last moment
            begins[1:] += DAY * ((begins[1:] == days[:-1]) & (np.diff(begins) <= 60 - DAY))
    if local and days[0]:
        begins = np.array([converted(own, zone, local) for own, zone in zip(begins, zones, strict=True)])
        told += f", turned from {zones[0]} into {local}" if zones[0] not in (None, local) else f", in {local}"
        zones = [local] * rows
    else:
        told += f", in {zones[0]}" if zones[0] else ", by the local clock"
    if marks_end:
        begins, lengths = _from_ends(begins, clock, horizon)
    return Stamps(begins if days[0] else begins % DAY, lengths, bool(days[0]), zones, clock, told)


def whole_numbers(texts: list[str], first: int, fault: Fault) -> Floats:
    """A column that counts periods or hours."""
    known = {text: plain_number(_COUNT.sub("", text).replace(",", ".")) for text in set(texts)}
    values = np.array([known[text] for text in texts])
    faulty = ~((values >= first) & (values < 1e6) & (values == np.floor(values)))
    if faulty.any():
        row = int(faulty.argmax())
        raise fault(row, f"{quoted(texts[row])} is no period", f"Count them in whole numbers from {first}")
    return values


def usual_step(begins: Floats) -> float | None:
    """The commonest time between rows, and the least of those on a tie."""
    steps = Counter(np.diff(np.unique(begins)).round(3).tolist())
    return float(min(steps, key=lambda step: (-steps[step], step))) if steps else None


def _read(
    cells: Mapping[str, list[str]], horizon: Horizon, findings: Findings, fault: Fault
) -> dict[str, Moments]:
    """The columns of dates and clock times, which share one order of day and month."""
    roles = [role for role in ("date", "time", "end") if role in cells]
    moments = read_moments([text for role in roles for text in cells[role]], findings, horizon.start)
    read = {}
    for number, role in enumerate(roles):
        own = slice(number * len(cells[role]), (number + 1) * len(cells[role]))
        read[role] = Moments(moments.days[own], moments.minutes[own], moments.zones[own])
        faulty = np.isnan(read[role].days) & (np.isnan(read[role].minutes) | (role == "date"))
        if faulty.any():
            row = int(faulty.argmax())
            cause = f"{quoted(cells[role][row])} is no date or time"
            raise fault(row, cause, "Write it like 2020-10-22 13:00")
    return read


def _ends(times: Floats, stamp: Moments, columns: TimeColumns, findings: Findings) -> bool:
    """Whether stamps mark ends, although their header does not say so. Only 24:00 shows it for certain."""
    step, header = usual_step(times) or DAY, columns.headers["time"]
    if columns.says_beginning or step >= DAY or times.min() % DAY != step or times.max() % DAY:
        return False
    certain = bool((stamp.minutes == DAY).any())
    taken, other = ("ends", "time") if certain else ("beginnings", "end")
    cause = f"the times of {quoted(header)} run from just after midnight to midnight, and are read as {taken}"
    findings.warn(cause, f"If that is wrong, add {how_to_choose(other, header)}")
    return certain


def _from_ends(ends: Floats, clock: tzinfo | None, horizon: Horizon) -> tuple[Floats, Floats]:
    """A row that ends just as the clocks change may be stamped with the new time."""
    step = usual_step(ends) or horizon.minutes
    begins = ends - step
    for day in np.unique(ends // DAY * DAY).tolist():
        for change in changes_on(day, clock):
            at, after = (np.flatnonzero(ends == change.begin + later) for later in (0, 60))
            if change.skips and len(after) and not len(at):
                begins[after] -= 60
                break
            if not change.skips and len(at) == 2:
                begins[at[1]] += 60
                break
    return begins, np.full(len(ends), step)


def _lengths(begins: Floats, zones: list[tzinfo | None], end: Moments, days: Floats) -> Floats:
    """An end such as 00:59 means 01:00. One before its beginning, as when clocks change, says nothing."""
    undated = np.isnan(end.days)
    ends = np.where(undated, days, end.days) + np.nan_to_num(end.minutes)
    lengths = np.array(list(map(elapsed, begins, zones, ends, end.zones)))
    lengths[undated & (lengths <= 0)] += DAY
    lengths = np.where(-lengths % 5 <= 1, np.ceil(lengths / 5) * 5, lengths)
    wrapped = undated & (days > 0) & (lengths >= DAY - 60) & (begins % DAY > 0)
    return np.where((lengths > 0) & ~wrapped, lengths, np.nan)


def _counted(
    cells: Mapping[str, list[str]],
    columns: TimeColumns,
    days: Floats,
    clock: tzinfo | None,
    horizon: Horizon,
    fault: Fault,
) -> tuple[Floats, Floats, str]:
    """Rows that have a date and the number of an hour or a period, or a date alone."""
    step, minutes, told = float(DAY), np.zeros(len(days)), "whole days"
    if "hour" in cells:
        hours = whole_numbers(cells["hour"], int(columns.hour_ends), fault)
        first = 1 if columns.hour_ends else 0 if columns.says_beginning else min(hours.min(), 1)
        step = 60.0
        minutes = (hours - first) * 60
        told = f"hours, of which number {first:g} begins at midnight"
        if "minute" in cells:
            minutes += whole_numbers(cells["minute"], 0, fault)
            step = usual_step(minutes) or step
        elif "period" in cells and 1 < (parts := whole_numbers(cells["period"], 0, fault)).max() <= 12:
            step /= parts.max()
            minutes += (parts - 1) * step
    elif "period" in cells:
        periods = whole_numbers(cells["period"], 1, fault)
        step = columns.period_minutes or _period_minutes(days, periods, clock, horizon)
        minutes, told = (periods - 1) * step, f"periods of {step:g} minutes"
    for day in np.unique(days).tolist() if minutes.max() < DAY + 60 else ():
        if changes := changes_on(day, clock):
            minutes[days == day] = _on_the_clock(
                minutes[days == day], step, changes[0].begin - day, changes[0].skips
            )
    return days + minutes, np.full(len(days), step), told


def _on_the_clock(minutes: Floats, step: float, change: float, skips: bool) -> Floats:
    """A day of 23 or 25 hours that is counted straight through, or whose 25th stands after its twin."""
    length = minutes.max() + step
    if skips:
        return np.where((minutes >= change) & (length == DAY - 60), minutes + 60, minutes)
    if length != DAY + 60:
        return minutes
    if minutes[-1] < DAY and minutes[0] < DAY:
        return np.where(minutes >= DAY, minutes - DAY + change, minutes)
    return minutes - 60 * (minutes >= change + 60)


def _period_minutes(days: Floats, periods: Floats, clock: tzinfo | None, horizon: Horizon) -> float:
    """A day's last period says how long each is. A table that holds part of a day has the horizon's."""
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, periods)
    whole = [n for n in last.tolist() if n in _WHOLE_DAYS] or [n for n in last[:-1].tolist() if DAY % n == 0]
    for change in () if whole else changes_on(float(distinct[0]), clock):
        whole = [n for n in _WHOLE_DAYS if n * (23 if change.skips else 25) == 24 * last[0]]
    return float(DAY / Counter(whole).most_common(1)[0][0]) if whole else horizon.minutes
