"""Which rows of a series cover a horizon, each moment once, and their share in each period."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.stamps import DAY, Fault, Stamps, minutes_of, moment_of

_SLACK = 1e-3
_CLOCK_MONTHS = (3, 4, 9, 10, 11)
_CLOCKS_MEND = "Give the series in standard time all year, or choose another start"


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


def first_minute(stamps: Stamps, horizon: Horizon) -> float:
    """When the horizon begins. Without a start, that is with the table's first date and time."""
    if not stamps.dated:
        return minutes_of(horizon.start) % DAY if horizon.start else 0.0
    return minutes_of(horizon.start) if horizon.start else float(stamps.begins.min())


def cover(stamps: Stamps, horizon: Horizon, fault: Fault) -> Cover:
    """The rows for a horizon. What is wrong with rows outside it does no harm."""
    first = first_minute(stamps, horizon)
    end = first + horizon.periods * horizon.minutes
    step = stamps.step or _usual_step(stamps.begins, first, end) or horizon.minutes
    rows = np.argsort(stamps.begins, kind="stable")
    rows = rows[~np.isin(rows, stamps.overruns)]
    begins = stamps.begins[rows]
    if not stamps.dated and begins[-1] < DAY:
        days = np.arange(min(end // DAY + 1, horizon.periods + 1))
        rows, begins = np.tile(rows, len(days)), (days[:, None] * DAY + begins).ravel()
    inside = (begins + step > first + _SLACK) & (begins < end - _SLACK)
    clock = _Clock(stamps, fault)
    if begins[0] > first + _SLACK or begins[-1] + step < first + _SLACK:
        span = f"{clock.shown(begins[0])} to {clock.shown(begins[-1] + step)}"
        cause = f"the series runs from {span}, and the periods begin at {clock.shown(first)}"
        raise fault(int(rows[0]), cause, "Add the missing rows, or change start in [time]")
    later = rows[begins >= end - _SLACK]
    rows, begins = rows[inside], begins[inside]
    clock.check_zones(rows)
    due = np.append(min(first, begins[0]) if len(rows) else first, begins + step)
    if len(wrong := np.flatnonzero(np.abs(begins - due[:-1]) > _SLACK)):
        place = wrong[0]
        clock.check_short_day(int(rows[place]), due[place])
        raise clock.break_at(
            int(rows[place]), due[place], begins[place], begins[place - 1] if place else None
        )
    if due[-1] < end - _SLACK:
        last = int(rows[-1]) if len(rows) else 0
        clock.check_short_day(last, due[-1])
        if len(later) and stamps.dated:
            raise clock.break_at(int(later[0]), due[-1], stamps.begins[later[0]], None)
        cause = (
            f"the series is short: it ends at {clock.shown(due[-1])}, and the periods at {clock.shown(end)}"
        )
        raise fault(last, cause, "Add the missing rows, or change [time]")
    clock.check_long_day(first, end)
    edges = ((due - first) / horizon.minutes).round(6)
    edges[0], edges[-1] = min(edges[0], 0), max(edges[-1], horizon.periods)
    return Cover(rows, edges)


def _usual_step(begins: Floats, first: float, end: float) -> float | None:
    """The commonest time between rows near the horizon, and the least of those on a tie."""
    for near in (begins[(begins >= first) & (begins <= end)], begins):
        steps = Counter(np.diff(np.unique(near)).round(3).tolist())
        if steps.total() > 2 or (steps and near is begins):
            return float(min(steps, key=lambda step: (-steps[step], step)))
    return None


@dataclass(frozen=True)
class _Clock:
    """Words for what is wrong with the times of a table."""

    stamps: Stamps
    fault: Fault

    def shown(self, minutes: float) -> str:
        if self.stamps.dated:
            return f"{moment_of(min(minutes, 9000 * 366 * DAY)):%Y-%m-%d %H:%M}"
        return "24:00" if minutes == DAY else f"{moment_of(minutes % DAY):%H:%M}"

    def break_at(self, row: int, due: float, found: float, before: float | None) -> InputError:
        """The error for a row that does not begin where the one before it ends."""
        repeated = found == before
        if (repeated or found - due == 60) and not self.stamps.step and self._may_change(min(due, found)):
            what = "comes twice" if repeated else "is skipped"
            return self._change(row, f"{self.shown(min(due, found))} {what}")
        if repeated:
            return self.fault(row, f"the time {self.shown(found)} is repeated", "Keep one row for each time")
        if found < due:
            cause = f"the row for {self.shown(found)} is out of step with the others"
            return self.fault(row, cause, "Space the rows evenly")
        cause = f"the series has a gap from {self.shown(due)} to {self.shown(found)}"
        return self.fault(row, cause, "Add the missing rows")

    def check_zones(self, rows: Ints) -> None:
        zones = self.stamps.zones
        for row in rows.tolist() if zones else ():
            if zones[row] != zones[rows[0]]:
                raise self._change(
                    row, f"its zone goes from {zones[rows[0]] or 'none'} to {zones[row] or 'none'}"
                )

    def check_short_day(self, row: int, due: float) -> None:
        """Counted periods show a change of clocks as a day of 23 hours."""
        if self.stamps.step and due % DAY == DAY - 60 and self._may_change(due // DAY * DAY):
            raise self._change(row, f"{self.shown(due)[:10]} has 23 hours")

    def check_long_day(self, first: float, end: float) -> None:
        """They show the change back as a day of 25 hours."""
        for row in self.stamps.overruns:
            day = self.stamps.begins[row] // DAY * DAY - DAY
            if first < day + DAY and end > day:
                raise self._change(row, f"{self.shown(day)[:10]} has over 24 hours")

    def _change(self, row: int, sign: str) -> InputError:
        return self.fault(row, f"the series crosses a change of clocks: {sign}", _CLOCKS_MEND)

    def _may_change(self, minutes: float) -> bool:
        """Clocks change in the small hours of a Sunday in spring or autumn."""
        moment = moment_of(minutes)
        return (
            self.stamps.dated and moment.weekday() == 6 and moment.month in _CLOCK_MONTHS and moment.hour <= 3
        )
