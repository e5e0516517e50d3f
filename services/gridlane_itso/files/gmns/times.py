"""link_tod.csv: what links are like at some times of day, and the periods for which that holds."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from gridlane_itso.files.gmns.folder import find_table, is_there
from gridlane_shared.arrays import Bools, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.moments import clock_minutes
from gridlane_shared.reading.table import Table, read_table
from gridlane_shared.reading.zones import DAY

_FIGURES = ("capacity", "free_speed", "lanes", "toll")
_OVERRULED = {
    "capacity": ("VDF_cap",),
    "free_speed": ("VDF_fftt", "free_flow_time", "travel_time"),
    "lanes": ("VDF_cap",),
    "toll": ("VDF_toll",),
}
"""The columns of link.csv that would otherwise go before a changed figure."""

_DAYS = ("sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday")
_TIME_DAY = re.compile(r"([01]{7})[01]?_(.+)_(.+)")
_USUAL_START = datetime(2024, 1, 1)
"""A Monday, for a horizon without a start."""


@dataclass(frozen=True)
class _Window:
    days: tuple[bool, ...]
    """From Sunday."""
    begin: int
    end: int
    """Minutes since midnight. A window that ends at or before its beginning runs into the next day."""

    def covers(self, minutes: Ints) -> Bools:
        """Which moments, counted from a Sunday's midnight, lie in it."""
        day, since = np.divmod(minutes - self.begin, DAY)
        length = (self.end - self.begin) % DAY or DAY
        return np.asarray(np.array(self.days)[day % len(_DAYS)] & (since < length))


@dataclass(frozen=True, eq=False)
class Changes:
    """The rows of link_tod.csv, and which of them hold in each state that the links take."""

    table: Table
    states: Bools
    """Shape (states, rows)."""
    state_of_period: Ints

    def applied(self, links: Table, state: int) -> Table:
        """link.csv as it is in one state. Of two rows for a link, the later goes first."""
        cells = {column: list(links.texts(column)) for column in (*links.cells, *self.table.cells)}
        rows_of: dict[str, list[int]] = {}
        for row, name in enumerate(links.names("link_id", required=False)):
            rows_of.setdefault(name, []).append(row)
        changed = self.table.select(self.states[state])
        for column in (*_FIGURES, "allowed_uses"):
            for name, text in zip(changed.names("link_id"), changed.texts(column), strict=True):
                for row in rows_of.get(name, ()) if text else ():
                    cells[column][row] = text if column == "allowed_uses" else _spelled(self.table, text)
                    for other in cells.keys() & _OVERRULED.get(column, ()):
                        cells[other][row] = ""
        return replace(links, cells=cells, findings=Findings())


def read_changes(folder: Path, link_ids: set[str], horizon: Horizon, findings: Findings) -> Changes | None:
    """A row holds for the periods whose middle lies in its time. Without ``[time]`` it must hold all week."""
    if not is_there(path := find_table(folder, "link_tod")):
        return None
    columns = dict.fromkeys(("link_id", "time_day", "timeday_id", "allowed_uses", *_FIGURES), ())
    table = read_table(path, columns, ["link_id"], findings).without_missing("link_id")
    names = table.names("link_id")
    if unknown := [row for row, name in enumerate(names) if name not in link_ids]:
        cause = f"left out as naming no link: {count(len(unknown), 'row')}"
        table.findings.warn(cause, "Give a link_id of link.csv", table.where(unknown[0]))
    for column in _FIGURES:
        table.numbers(column, blank=np.nan, signed=column == "toll")
    windows = _windows(folder, table)
    if not len(table) or None in windows:
        return None
    distinct = {window for window in windows if window}
    if horizon.stated:
        covered = {window: window.covers(_middles(horizon)) for window in distinct}
        reason, mend = "they hold in no period", "Check the start and the periods of [time]"
    else:
        covered = {window: np.array([window.covers(np.arange(DAY, 6 * DAY)).all()]) for window in distinct}
        reason, mend = "the scenario has no time of day", "Add [time] to apply them"
    holds = np.array([covered[window] for window in windows if window])
    if idle := int((~holds.any(axis=1)).sum()):
        table.findings.warn(f"not applied, since {reason}: {count(idle, 'row')}", mend)
    states, state_of_period = np.unique(holds.T, axis=0, return_inverse=True)
    return Changes(table, states, state_of_period.ravel())


def _spelled(table: Table, text: str) -> str:
    """A number that keeps its value in another table, whatever the decimal mark is there."""
    return f"{table.number(text) * 1e9:.0f}e-9"


def _middles(horizon: Horizon) -> Ints:
    """Each period's middle, in minutes from a Sunday's midnight."""
    days = (horizon.start or _USUAL_START).isoweekday() % len(_DAYS)
    first = days * DAY + 60 * horizon.start_hour
    return (first + (np.arange(horizon.periods) + 0.5) * horizon.minutes).astype(np.int64)


def _windows(folder: Path, table: Table) -> list[_Window | None]:
    keys = table.names("timeday_id", required=False)
    defined = _time_sets(folder, table.findings) if any(keys) else {}
    texts = [text or defined.get(key, key) for text, key in zip(table.texts("time_day"), keys, strict=True)]
    windows = [_window(text) for text in texts]
    table.refuse(
        np.array([window is None for window in windows], np.bool_),
        lambda row: f"{quoted(texts[row])} is no time of day",
        "Give a time_day such as 01111100_0700_0900, or a timeday_id of time_set_definitions.csv",
    )
    return windows


def _window(text: str) -> _Window | None:
    if not (parts := _TIME_DAY.fullmatch(text)):
        return None
    begin, end = clock_minutes(parts[2]), clock_minutes(parts[3])
    days = tuple(day == "1" for day in parts[1])
    return _Window(days, int(begin), int(end) + (int(end) == DAY - 1)) if begin + end >= 0 else None


def _time_sets(folder: Path, findings: Findings) -> dict[str, str]:
    """Each named time, in the form of a time_day."""
    if not is_there(path := find_table(folder, "time_set_definitions")):
        return {}
    columns = dict.fromkeys(("timeday_id", "start_time", "end_time", *_DAYS), ())
    table = read_table(path, columns, list(columns), findings)
    days = np.array([table.flags(day, blank=False) for day in _DAYS], np.int64).T
    rows = zip(
        table.names("timeday_id"), days, table.texts("start_time"), table.texts("end_time"), strict=True
    )
    return {name: f"{''.join(map(str, own))}_{begin}_{end}" for name, own, begin, end in rows}
