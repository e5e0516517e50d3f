"""The `diaries` of a ``roads.toml``. They are read by whole columns, since they may have a million rows."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from gridlane_itso.diaries import Diaries
from gridlane_itso.files.diary_times import read_times
from gridlane_itso.files.forms import DiaryForm
from gridlane_itso.model import DAY_HOURS, Station
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.matching import PointUse
from gridlane_shared.reading.entries import judge_other_headers, read_entries
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.forms import LONGEST_NAME
from gridlane_shared.reading.numbers import SMALLEST_SIZE
from gridlane_shared.reading.table import Table, read_table
from gridlane_shared.reading.text import beside

MOST_DIARY_PERIODS = 20_000_000
"""Vehicles times periods, or rows times days. Each takes about 0.3 kB in a solve."""

_REQUIRED = ("vehicle", "battery_kwh", "kwh_per_km", "depart", "arrive", "km")
_ROUNDING_KWH = 1e-9


def read_diaries(
    written: object, horizon: Horizon, stations: Sequence[Station] | None, findings: Findings
) -> tuple[Diaries | None, tuple[PointUse, ...]]:
    """The diaries, or None if there are none or they are at fault, and the first use of each point.

    If the stations could not be read, no station's name is at fault.
    """
    known, table = len(findings.problems), _table(written, findings)
    if not len(table):
        return None, ()
    rows = _Rows(table.without_missing("vehicle", "place", "point", "road_point", "station"))
    if max(len(rows.names) * horizon.periods, len(table) * horizon.hours / DAY_HOURS) > MOST_DIARY_PERIODS:
        cause = f"{count(len(rows.names), 'vehicle')} in {horizon.periods} periods are too many to solve"
        raise table.findings.fatal(
            cause, f"Keep vehicles × periods within {MOST_DIARY_PERIODS:,}, and use count"
        )
    depart, arrive, leave, daily = read_times(rows.table, rows.first_row, horizon, rows.refuse)
    battery, reserve = rows.of_vehicle("battery_kwh"), rows.of_vehicle("reserve_kwh", 0.0)
    efficiency, km = rows.of_vehicle("efficiency", 1.0), rows.table.numbers("km")
    rows.refuse_vehicles(battery <= reserve, "has no battery_kwh above its reserve_kwh", "Raise battery_kwh")
    unlikely = (efficiency < 0.01) | (efficiency > 1)
    rows.refuse_vehicles(unlikely, "has an efficiency outside 0.01 to 1", "Give a share, such as 0.92")
    point, kw = rows.plug("point", "kw")
    road_point, road_kw, station = _stops(rows, stations)
    points, uses = rows.points(point, road_point)
    number = {"": -1} | {name: index for index, name in enumerate(points)}
    places, place = _numbered([name or "other" for name in rows.table.names("place", required=False)])
    plugged = np.array([number[name] for name in point], np.int64)
    diaries = Diaries(
        names=rows.names,
        count=rows.of_vehicle("count", 1.0),
        battery_kwh=battery,
        reserve_kwh=reserve,
        efficiency=efficiency,
        first_row=rows.first_row,
        depart=depart,
        arrive=arrive,
        leave=leave,
        km=km,
        trip_kwh=km * rows.of_vehicle("kwh_per_km")[rows.vehicle],
        place=place,
        point=plugged,
        kw=kw,
        discharge_kw=rows.table.numbers("discharge_kw", blank=0.0) * (plugged >= 0),
        wear=rows.table.numbers("wear", blank=0.0),
        road_point=np.array([number[name] for name in road_point], np.int64),
        road_kw=road_kw,
        station=station,
        places=places,
        points=points,
    )
    if len(findings.problems) == known:
        _refuse_stranded(diaries, rows)
    return (_every_day(diaries, daily, horizon) if len(findings.problems) == known else None), uses


class _Rows:
    """The table with each vehicle's rows together, in their own order."""

    def __init__(self, table: Table) -> None:
        names = table.names("vehicle", required=False)
        if not names[0]:
            raise table.findings.fatal(
                "vehicle is empty", "Name the vehicle of the first row", table.where(0)
            )
        for row, name in enumerate(names):
            names[row] = name or names[row - 1]
        self.names, vehicle = _numbered(names)
        order = np.argsort(vehicle, kind="stable")
        if (np.diff(vehicle) < 0).any():
            table = table.select(order)
        self.table, self.vehicle = table, vehicle[order]
        self.first_row = np.searchsorted(self.vehicle, np.arange(len(self.names) + 1))

    def refuse(self, faulty: Bools, cause: Callable[[int], str], mend: str) -> None:
        """Note a fault of some rows. Its cause follows the vehicle's name."""
        self.table.refuse(faulty, lambda row: f"{self._who(row)} {cause(row)}", mend)

    def refuse_vehicles(self, faulty: Bools, cause: str, mend: str) -> None:
        """Note a fault of some vehicles, each at its first row."""
        self.refuse(np.isin(np.arange(len(self.table)), self.first_row[:-1][faulty]), lambda _: cause, mend)

    def of_vehicle(self, column: str, default: float | None = None) -> Floats:
        """By vehicle: a figure of its first row, which later rows may repeat."""
        values = self.table.numbers(column, blank=np.inf)
        own = values[self.first_row[:-1]]
        if default is None:
            self.refuse_vehicles(np.isinf(own), f"has no {column} on its first row", "Fill it in")
        own[np.isinf(own)] = np.nan if default is None else default
        self.refuse(
            np.isfinite(values + own[self.vehicle]) & (values != own[self.vehicle]),
            lambda row: f"has {column} {values[row]:g} here, and {own[self.vehicle[row]]:g} on its first row",
            "Give it on the first row, and repeat it or leave it blank on the others",
        )
        return own

    def plug(self, where: str, power: str) -> tuple[list[str], Floats]:
        """By row: the point of a plug, or a blank, and its kW."""
        points, kw = self.table.names(where, required=False), self.table.numbers(power, blank=0.0)
        named = np.array([bool(point) for point in points])
        mend = f"Give {power} above 0, or leave {where} blank"
        self.refuse(named & (kw < SMALLEST_SIZE), lambda _: f"has a {where} and no {power}", mend)
        if unused := int((~named & (kw > 0)).sum()):
            self.table.findings.warn(f"{power} is left out in {count(unused, 'row')} without a {where}")
        return points, kw * named

    def points(self, *columns: list[str]) -> tuple[tuple[str, ...], tuple[PointUse, ...]]:
        """The points that plugs and stops use, and where each is first written."""
        uses: dict[str, PointUse] = {}
        for key, column in zip(("point", "road_point"), columns, strict=True):
            first = {point: row for row, point in reversed(list(enumerate(column))) if point}
            for point in sorted(first.keys() - uses.keys(), key=first.__getitem__):
                where = f"{self.table.where(first[point])}, {key}"
                uses[point] = PointUse(point, self._who(first[point]), self.table.findings.file, where)
                if len(point) > LONGEST_NAME:
                    self.table.findings.refuse(
                        f"the name is over {LONGEST_NAME} characters", "Shorten it", where
                    )
        return tuple(uses), tuple(uses.values())

    def _who(self, row: int) -> str:
        return f"vehicle {quoted(self.names[self.vehicle[row]])}"


def _table(written: object, findings: Findings) -> Table:
    columns = dict.fromkeys(DiaryForm.model_fields, ())
    if isinstance(written, str):
        table = read_table(beside(Path(findings.file), written), columns, _REQUIRED, findings)
        judge_other_headers(DiaryForm, table)
        return table
    entries = read_entries(DiaryForm, written, "diaries", findings)
    records = [entry.written for entry in entries] if all(entry.form for entry in entries) else []
    cells = {column: [str(record.get(column, "")) for record in records] for column in columns}
    return Table(cells, list(range(1, len(records) + 1)), [], ",", findings, "diaries, row")


def _stops(rows: _Rows, stations: Sequence[Station] | None) -> tuple[list[str], Floats, Ints]:
    """By row: the point where the trip can stop, the kW there, and its station or -1."""
    (points, kw), names = rows.plug("road_point", "road_kw"), rows.table.names("station", required=False)
    public = {own.name: number for number, own in enumerate(stations or ()) if not own.at_origin}
    station = np.array([public.get(name, -1) for name in names], np.int64)
    named = np.array([bool(name) for name in names])
    rows.refuse(named & (kw > 0), lambda _: "has both a station and a road_point", "Keep one of them")
    rows.refuse(
        named & (station < 0) & (stations is not None),
        lambda row: f"stops at {quoted(names[row])}, which is no public station of this operator",
        "Name one of its stations that has kw, or give road_point and road_kw",
    )
    for row in np.flatnonzero(station >= 0).tolist():
        own = (stations or ())[station[row]]
        points[row], kw[row] = own.point, own.kw
    return points, kw, station


def _refuse_stranded(diaries: Diaries, rows: _Rows) -> None:
    lacking = diaries.lacking_kwh()
    stranded = np.flatnonzero(lacking > _ROUNDING_KWH)
    first = stranded[np.unique(diaries.vehicle[stranded], return_index=True)[1]]
    rows.refuse(
        np.isin(np.arange(len(lacking)), first),
        lambda row: (
            f"cannot make its trips: charging all that it can, it lacks {lacking[row]:.4g} kWh by this one"
        ),
        "Give it a plug, a road_point or a larger battery, or lower reserve_kwh",
    )


def _every_day(diaries: Diaries, daily: Bools, horizon: Horizon) -> Diaries:
    """With the rows of each vehicle that keeps clock times repeated for every day."""
    if not daily.any():
        return diaries
    sizes = np.diff(diaries.first_row)
    repeated = sizes * np.where(daily, round(horizon.hours / DAY_HOURS), 1)
    first_row, vehicle = np.append(0, np.cumsum(repeated)), np.repeat(np.arange(len(sizes)), repeated)
    day, position = np.divmod(np.arange(len(vehicle)) - first_row[vehicle], sizes[vehicle])
    row, keys = diaries.first_row[vehicle] + position, [own.name for own in fields(Diaries)]
    columns = {key: getattr(diaries, key)[row] for key in keys[keys.index("depart") : keys.index("places")]}
    columns |= {key: columns[key] + DAY_HOURS * day for key in ("depart", "arrive", "leave")}
    return replace(diaries, first_row=first_row, **columns)


def _numbered(names: list[str]) -> tuple[tuple[str, ...], Ints]:
    """The distinct names in order of first use, and each one's place among them."""
    number = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return tuple(number), np.array([number[name] for name in names], np.int64)
