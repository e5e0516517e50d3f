"""Which rows of a series cover a horizon, each moment once, and their share in each period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, count
from gridlane_shared.reading.stamps import Fault, Stamps, usual_step
from gridlane_shared.reading.zones import DAY, HOW_TO_NAME_ZONE, Change, changes_on, minutes_of, moment_of

_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Cover:
    """Rows in the order of time, which follow each other without a gap."""

    rows: Ints
    edges: Floats
    """When each begins and the last one ends, in periods from the horizon's start."""

    def averages(self, values: Floats, periods: int) -> Floats:
        """From shape (columns, rows) to (columns, periods). A long row holds, and short ones are averaged."""
        cuts = np.union1d(self.edges.clip(0, periods), np.arange(periods + 1))
        pieces = values[:, np.searchsorted(self.edges, cuts[:-1], side="right") - 1] * np.diff(cuts)
        return np.asarray(np.add.reduceat(pieces, np.searchsorted(cuts, np.arange(periods)), axis=1))


@dataclass(eq=False)
class _Rows:
    """Rows in the order of time, as they are fitted to the clock."""

    numbers: Ints
    begins: Floats
    lengths: Floats
    figures: Callable[[int], Sequence[str]]

    def keep(self, kept: Ints | Bools) -> None:
        self.numbers, self.begins, self.lengths = self.numbers[kept], self.begins[kept], self.lengths[kept]

    def fit(self, change: Change) -> bool:
        """Fill a skipped hour from the row before it, or let one that comes twice share its place."""
        within = (self.begins >= change.begin) & (self.begins < change.begin + 60)
        own = np.flatnonzero(within)
        if change.skips:
            before = np.flatnonzero(
                (self.begins < change.begin) & (self.begins + self.lengths >= change.begin)
            )
            filled = any(text.strip("-") for row in self.numbers[own] for text in self.figures(row))
            if (
                filled
                or not len(before)
                or change.begin + 60 not in self.begins
                or self.lengths[before[-1]] > 120
            ):
                return False
            self.lengths[before[-1]] = change.begin + 60 - self.begins[before[-1]]
            self.keep(~within)
            return True
        if not len(own) or len(own) % 2 or (self.begins[own[::2]] != self.begins[own[1::2]]).any():
            return False
        self.lengths[own] = 60 / len(own)
        self.begins[own] = change.begin + np.arange(len(own)) * 60 / len(own)
        return True

    def drop_copies(self) -> int:
        """Leave out rows that have the time and the figures of the row before them, and count them."""
        again = np.flatnonzero(np.diff(self.begins) == 0) + 1
        copies = [at for at in again if self.figures(self.numbers[at]) == self.figures(self.numbers[at - 1])]
        self.keep(np.delete(np.arange(len(self.numbers)), copies))
        return len(copies)


def cover(
    stamps: Stamps,
    horizon: Horizon,
    figures: Callable[[int], Sequence[str]],
    findings: Findings,
    fault: Fault,
) -> Cover:
    """The rows for a horizon, by the clock on the wall. What is wrong with rows outside it does no harm."""
    first = minutes_of(horizon.start) if horizon.start else float(stamps.begins.min()) * stamps.dated
    first = first if stamps.dated else first % DAY
    end = first + horizon.periods * horizon.minutes
    order = np.argsort(stamps.begins, kind="stable")
    lengths = np.nan_to_num(stamps.lengths, nan=_step_near(stamps.begins, first, end) or horizon.minutes)
    rows = _Rows(order, stamps.begins[order], lengths[order], figures)
    changed = False
    if stamps.dated:
        for day in np.unique(rows.begins[(rows.begins > first - DAY) & (rows.begins < end)] // DAY * DAY):
            change = next((own for own in changes_on(float(day), stamps.clock) if rows.fit(own)), None)
            if change and first - 60 < change.begin < end:
                changed = True
                _tell_of(change, stamps, findings)
    else:
        days = np.arange(-1, min(end // DAY + 1, horizon.periods + 1)) * DAY
        rows.keep(np.tile(np.arange(len(order)), len(days)))
        rows.begins += days.repeat(len(order))

    def shown(minutes: float) -> str:
        if stamps.dated:
            return f"{moment_of(min(minutes, 9000 * 366 * DAY)):%Y-%m-%d %H:%M}"
        return "24:00" if minutes == DAY else f"{moment_of(minutes % DAY):%H:%M}"

    ends = rows.begins + rows.lengths
    if rows.begins[0] > first + _SLACK or ends[-1] < first + _SLACK:
        span = f"{shown(rows.begins[0])} to {shown(ends[-1])}"
        cause = f"the series runs from {span}, and the periods begin at {shown(first)}"
        raise fault(int(order[0]), cause, "Add the missing rows, or change start in [time]")
    later = rows.numbers[rows.begins >= end - _SLACK]
    rows.keep((ends > first + _SLACK) & (rows.begins < end - _SLACK))
    if copies := rows.drop_copies():
        findings.warn(f"left out for repeating the time and figures of another: {count(copies, 'row')}")
    numbers, begins = rows.numbers, rows.begins
    due = np.append(min(first, begins[0]) if len(numbers) else first, begins + rows.lengths)
    for place in np.flatnonzero(np.abs(begins - due[:-1]) > _SLACK)[:1].tolist():
        row, found = int(numbers[place]), shown(begins[place])
        if place and begins[place] == begins[place - 1]:
            raise fault(row, f"the time {found} is repeated", "Keep one row for each time")
        if begins[place] < due[place]:
            raise fault(row, f"the row for {found} is out of step with the others", "Space the rows evenly")
        raise fault(row, f"the series has a gap from {shown(due[place])} to {found}", "Add the missing rows")
    if due[-1] < end - _SLACK:
        if len(later) and stamps.dated:
            cause = f"the series has a gap from {shown(due[-1])} to {shown(stamps.begins[later[0]])}"
            raise fault(int(later[0]), cause, "Add the missing rows")
        cause = f"the series is short: it ends at {shown(due[-1])}, and the periods at {shown(end)}"
        raise fault(int(numbers[-1]) if len(numbers) else 0, cause, "Add the missing rows, or change [time]")
    zones = [stamps.zones[row] for row in numbers.tolist()]
    for row, zone in zip(numbers.tolist(), zones, strict=True):
        if zone != zones[0] and not changed:
            cause = f"the zone of the times goes from {zones[0] or 'none'} to {zone or 'none'}"
            raise fault(row, cause, f"Write them in one zone, or {HOW_TO_NAME_ZONE}")
    edges = ((due - first) / horizon.minutes).round(6)
    edges[0], edges[-1] = min(edges[0], 0), max(edges[-1], horizon.periods)
    return Cover(numbers, edges)


def _step_near(begins: Floats, first: float, end: float) -> float | None:
    near = np.unique(begins[(begins >= first) & (begins <= end)])
    return usual_step(near if len(near) > 3 else begins)


def _tell_of(change: Change, stamps: Stamps, findings: Findings) -> None:
    what = (
        "is skipped, and takes the figures before it" if change.skips else "comes twice, and takes their mean"
    )
    cause = f"the clocks change: the hour from {moment_of(change.begin):%Y-%m-%d %H:%M} {what}"
    findings.warn(cause, "" if stamps.clock else f"If they do not change then, {HOW_TO_NAME_ZONE}")
