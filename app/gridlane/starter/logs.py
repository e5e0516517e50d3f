"""The sessions of a charging log, whoever exported it."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridlane.starter.sites.site import MOST_KW
from gridlane_shared import arrays
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.headers import lacking
from gridlane_shared.reading.json_table import is_json, json_table
from gridlane_shared.reading.moments import BEGINNING, ENDING, clock_hours
from gridlane_shared.reading.numbers import meanings
from gridlane_shared.reading.spans import is_date, is_moment, is_time, read_spans
from gridlane_shared.reading.table import Columns, Table, Wanted, has_header, parse_table, table_text
from gridlane_shared.reading.time_columns import ZONE


def _spellings(*words: str) -> list[str]:
    return [f"{word} {ending}" for ending in ("date time", "timestamp", "", "time", "date") for word in words]


_ARRIVES = rf"{BEGINNING}|arriv|ankunft|llegada|connect|plug(?:ged)? ?in|tilkob"
_LEAVES = rf"{ENDING}|depart|abfahrt|salida|leav|disconnect|unplug|plug(?:ged)? ?out|finish|frakob"
_NOT_THE_STAY = r"estimat|request|expect|plan|modif|updat|duration|dauer|duree|hh mm|done"

_COLUMNS: Columns = {
    "arrival": Wanted(
        _spellings("arrival", "arrive", "plug in", "start", "connection", "connect", "session start")
        + _spellings("charge start", "transaction start", "UTC transaction start", "started", "created"),
        _ARRIVES,
        _NOT_THE_STAY,
        holds=is_time,
        alone=is_moment,
    ),
    "departure": Wanted(
        _spellings("departure", "leave", "disconnect", "unplug", "unplugged", "plug out", "end")
        + _spellings(
            "session end", "stop", "charge end", "transaction stop", "UTC transaction stop", "ended"
        ),
        _LEAVES,
        _NOT_THE_STAY,
        holds=is_time,
        alone=is_moment,
    ),
    "arrival_day": Wanted(
        ("start date", "arrival date", "date", "transaction date"),
        rf"{_ARRIVES}|dat[eoua]|fecha",
        _LEAVES,
        holds=is_date,
    ),
    "departure_day": Wanted(("end date", "stop date", "departure date"), _LEAVES, holds=is_date),
    "kwh": Wanted(
        (
            *("delivered energy", "kWhDelivered", "energy delivered", "total kWh", "kwhTotal", "charged kWh"),
            *("energy consumed", "consumption", "total energy", "energy"),
        ),
        r"\w*energ|consum|consom|verbrauch|forbruk|verbruik|lademenge|volume",
        r"request|meter|zahler|batter|capacit|sav|cost|price|pre?is|prix|fee|start|stop|end\b",
        "kWh",
        likely=(0.1, 700),
    ),
    "kw": Wanted(
        ("max_kw", "max power", "power"), "power|leistung|puissance", "av[eg]|mean|min", "kW", (0.5, MOST_KW)
    ),
    "point": (),
    "timezone": ZONE,
    "longitude": Wanted(("lon", "lng")),
    "latitude": Wanted(("lat",)),
    "session": Wanted(("session id", "transaction id", "charging event", "plug in event id", "SDR ID", "id")),
    "station": Wanted(("station id", "station name", "CP ID", "charge point", "charger id", "EVSE ID")),
    "plug": Wanted(("connector", "connector id", "port number", "port")),
    "user": Wanted(("user id", "vehicle", "vehicle id")),
}
_DURATION: Columns = {
    "duration": Wanted(
        ("total duration", "total duration hh mm ss", "connected time", "connection time", "plugin duration"),
        r"\w*(?:dura|dauer)|duree|varighet|charg\w* time",
        "idle|inacti",
        "h",
        likely=(0.05, 30),
        holds=lambda text: meanings(text) or clock_hours(text) >= 0,
    )
}
"""For a log that has no departures."""

_REQUIRED = ("arrival", "kwh")
_IDENTITY = ("session", "station", "plug", "user", "point")


@dataclass(frozen=True, eq=False)
class Sessions(arrays.Columns):
    """The rows of a log that can be used."""

    rows: Ints
    arrivals: Floats
    """In minutes of the local clock."""
    minutes: Floats
    kwh: Floats
    kw: Floats
    """NaN where the log does not say."""


def read_sessions(path: Path, findings: Findings) -> tuple[Table, Sessions]:
    """Rows that cannot be used are left out, and counted by their fault."""
    table = _table(path, findings.about(path))
    arrivals, minutes = _times(table)
    kwh, kw = table.values("kwh"), table.values("kw")
    kw[~((kw > 0) & (kw <= MOST_KW))] = math.nan
    faults = {
        "no date and time of arrival or departure": np.isnan(arrivals + minutes),
        "a departure that is not after the arrival": minutes <= 0,
        "no number of kWh": ~(kwh >= 0),
        f"more energy than {MOST_KW:,} kW could give": kwh > MOST_KW * minutes / 60,
    }
    mend = "Give rows with times such as 2024-05-13 08:30, and the energy in kWh"
    if not len(table):
        raise table.findings.fatal("the log has no sessions", mend)
    if np.any(list(faults.values()), axis=0).all():
        fault = next(fault for fault, faulty in faults.items() if faulty[0])
        told = (name for name in table.cells if name.startswith(("arrival", "departure", "duration", "kwh")))
        cells = ", ".join(f"{name} {quoted(table.cells[name][0])}" for name in told)
        raise table.findings.fatal(
            f"no session can be used, and this has {fault}: {cells}", mend, table.where(0)
        )
    sound = np.ones(len(table), dtype=np.bool_)
    for fault, faulty in faults.items():
        if len(rows := np.flatnonzero(sound & faulty)):
            table.findings.warn(
                f"left out for {fault}: {count(len(rows), 'session')}", "", table.where(rows[0])
            )
        sound &= ~faulty
    return table, _once_each(table, Sessions(np.arange(len(table)), arrivals, minutes, kwh, kw)[sound])


def _table(path: Path, findings: Findings) -> Table:
    text = table_text(path, findings, lambda text: has_header(text, _COLUMNS, _REQUIRED))
    text = json_table(text, findings) if is_json(text) else text
    timed = has_header(text, _COLUMNS, ["departure"]) or "departure" in findings.choices.columns
    columns = _COLUMNS if timed and "duration" not in findings.choices.columns else {**_COLUMNS, **_DURATION}
    if not has_header(text, _COLUMNS, ["arrival"]):  # sessions that all begin at midnight look like dates
        columns = {name: own for name, own in columns.items() if not name.endswith("_day")}
    table = parse_table(text, columns, _REQUIRED, findings).without_missing()
    if not table.cells.keys() & {"departure", "duration"}:
        headers = [*(own.header for own in table.taken.values()), *table.other_headers]
        raise lacking(["departure"], headers, findings, "")
    return table


def _times(table: Table) -> tuple[Floats, Floats]:
    """Each row's arrival by the local clock, and the minutes that it stays."""
    days, clocks, minutes = read_spans(table, "arrival", "departure")
    if "duration" in table.cells:
        hours = table.values("duration")
        minutes = 60 * np.where(np.isnan(hours), list(map(clock_hours, table.texts("duration"))), hours)
    return days + clocks, minutes


def _once_each(table: Table, sessions: Sessions) -> Sessions:
    """Equal rows are one session if they name it or its station. Otherwise they may be two vehicles."""
    names = list(zip(*map(table.texts, _IDENTITY), strict=True))
    figures = zip(sessions.arrivals.tolist(), sessions.minutes.tolist(), sessions.kwh.tolist(), strict=True)
    first: dict[object, int] = {}
    copies: dict[bool, list[int]] = {True: [], False: []}
    for row, own in zip(sessions.rows.tolist(), figures, strict=True):
        if first.setdefault((names[row], own), row) != row:
            copies[any(names[row][:2])].append(row)
    for named, rows in copies.items():
        if rows:
            fate = "left out for repeating" if named else "counted, although they repeat"
            cause = f"{fate} the times and energy of another: {count(len(rows), 'session')}"
            table.findings.warn(cause, "" if named else "Remove any that are copies", table.where(rows[0]))
    return sessions[~np.isin(sessions.rows, copies[True])]
