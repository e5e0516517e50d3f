"""When each row of a log or a diary begins on the local clock, and how long it lasts."""

from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.reading.account import record
from gridlane_shared.reading.columns import how_to_choose
from gridlane_shared.reading.findings import count, some
from gridlane_shared.reading.moments import read_cell, read_moments
from gridlane_shared.reading.numbers import meanings
from gridlane_shared.reading.table import Table
from gridlane_shared.reading.zones import (
    DAY,
    HOW_TO_NAME_ZONE,
    converted,
    elapsed,
    header_zone,
    minutes_of,
    moment_of,
    zone_named,
)

_MONTH = 27 * DAY


def is_time(text: str) -> bool:
    """Whether a cell has a time of day, with or without a date."""
    return read_cell(text).minutes > 0


def is_moment(text: str) -> bool:
    """Whether it has both, and is no mere number."""
    return not meanings(text) and (cell := read_cell(text)).dated and cell.minutes > 0


def is_date(text: str) -> bool:
    """Whether it has a date alone."""
    return (cell := read_cell(text)).dated and not cell.minutes > 0


def read_spans(table: Table, begin: str, end: str) -> tuple[Floats, Floats, Floats]:
    """In minutes: each row's midnight or NaN, its beginning since then, and its length.

    Dates may be columns of their own, called `begin` or `end` with ``_day``, and so may the ``timezone``.
    """
    names = (begin, end, f"{begin}_day", f"{end}_day")
    read = read_moments([text for name in names for text in table.texts(name)], table.findings)
    (own_days, other_days), clocks = read.days.reshape(2, 2, -1), read.minutes.reshape(4, -1)[:2]
    written = read.zones
    if _has_dummy_date(own_days, other_days[0]):
        cause = f"every time has one date, so the dates are those of {table.taken[names[2]]}"
        table.findings.warn(cause, f"If that is wrong, add {how_to_choose(names[2], '')}")
        own_days[:], written = np.nan, [None] * len(written)
    days = np.where(np.isnan(own_days), other_days, own_days)
    undated = np.isnan(days).any(axis=0)
    days[1, undated] = days[0, undated]
    days = _unswapped(days, table)
    begins, ends = np.nan_to_num(days) + clocks
    ends[undated & (ends < begins)] += DAY
    zones = _zones(table, begin, written[: len(table)])
    end_zones = _zones(table, end, written[len(table) : 2 * len(table)])
    minutes = np.array(list(map(elapsed, begins, zones, ends, end_zones)))
    shifted = clocks[0] + (_local(table, begins, zones) - begins)
    carried = (shifted // DAY - clocks[0] // DAY) * DAY
    return days[0] + np.nan_to_num(carried), shifted - carried, minutes


def _has_dummy_date(own_days: Floats, other_days: Floats) -> bool:
    """Some portals add the day of the export to a bare clock time, and a zone with it."""
    dates = np.unique(own_days[own_days >= 0])
    return len(dates) == 1 and 2 * int((np.abs(other_days - dates[0]) > DAY).sum()) > len(other_days)


def _unswapped(days: Floats, table: Table) -> Floats:
    """Some portals swap day and month wherever they can, which makes a night's stay last for a month."""
    dates = {day: moment_of(day) for day in set(days[days >= 0].tolist())}
    other = {
        day: minutes_of(at.replace(month=at.day, day=at.month)) for day, at in dates.items() if at.day <= 12
    }
    swapped = np.array([[other.get(day, day) for day in own] for own in days.tolist()]).reshape(days.shape)
    odd, left = (int((np.abs(own[1] - own[0]) > _MONTH).sum()) for own in (days, swapped))
    if odd - left < max(3, odd / 4):
        return days
    cause = (
        f"day and month are swapped back in dates up to the 12th, since {odd - left:,} stays would else span"
        " a month or more"
    )
    table.findings.warn(cause, "If they really do, leave those rows out")
    return swapped


def _zones(table: Table, column: str, written: Sequence[tzinfo | None]) -> list[tzinfo | None]:
    """What each cell says, or else its header."""
    header = table.taken[column].header if column in table.taken else ""
    stated = header_zone(table.findings.choices.columns.get(column, "")) or header_zone(header)
    return [zone or stated for zone in written]


def _local(table: Table, begins: Floats, zones: list[tzinfo | None]) -> Floats:
    """The zone that the user names goes before a row's own."""
    findings, names = table.findings, table.texts("timezone")
    chosen, own = zone_named(findings.choices.timezone or ""), [zone_named(name) for name in names]
    unknown = {
        name for name, zone, known in zip(names, zones, own, strict=True) if name and zone and not known
    }
    if unknown and not chosen:
        raise findings.fatal(
            f"the time zone {some(sorted(unknown))} is unknown", f"Correct it, or {HOW_TO_NAME_ZONE}"
        )
    pairs = [(zone or named, chosen or named or zone) for zone, named in zip(zones, own, strict=True)]
    if not chosen and (in_utc := sum(local == UTC for _, local in pairs)):
        cause = f"the hours of the day are those of UTC in {count(in_utc, 'row')}"
        findings.warn(cause, f"If that is not the local time, {HOW_TO_NAME_ZONE}")
    told = (
        f"turned from {zone} into {local}" if zone and zone != local else f"in {local or 'local time'}"
        for zone, local in dict.fromkeys(pairs)
    )
    record(findings.file, f"read the times {' and '.join(list(told)[:4])}")
    return np.array([converted(at, *pair) for at, pair in zip(begins.tolist(), pairs, strict=True)])
