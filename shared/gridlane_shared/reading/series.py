"""Figures by period: lists in a TOML file, and tables with a column for each thing."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC
from pathlib import Path

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.account import record
from gridlane_shared.reading.columns import ColumnNames
from gridlane_shared.reading.cover import Cover, cover
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.layout import Sheet
from gridlane_shared.reading.numbers import LARGEST_NUMBER, meanings
from gridlane_shared.reading.stamps import Stamps, read_stamps, whole_numbers
from gridlane_shared.reading.table import Table, table_text
from gridlane_shared.reading.text import beside
from gridlane_shared.reading.time_columns import TimeColumns, find_time_columns
from gridlane_shared.reading.units import factors_to, split_unit
from gridlane_shared.reading.zones import DAY, HOW_TO_NAME_ZONE, moment_of

_NO_TIME = "Add [time] with its periods"


def read_list(
    written: object, horizon: Horizon, findings: Findings, where: str, *, signed: bool = False
) -> Floats:
    """A TOML list with a number for each period, or one number for all. A fault raises `InputError`."""
    values = written if isinstance(written, list) else [written] * horizon.periods
    for number, value in enumerate(values, 1):
        if type(value) not in (int, float) or not (-LARGEST_NUMBER * signed <= value <= LARGEST_NUMBER):
            mend = f"Give a number{'' if signed else ' of 0 or more'} for each period, without quotes"
            place = f"{where}[{number}]" if values is written else where
            shown = "so large a number" if type(value) is int and abs(value) > 2**63 else quoted(value)
            raise findings.fatal(f"{shown} cannot be used", mend, place)
    if len(values) != horizon.periods:
        raise findings.fatal(*_miscount(len(values), "value", horizon), where)
    return np.array(values, dtype=np.float64)


def read_series(
    path: Path,
    horizon: Horizon,
    findings: Findings,
    *,
    names: Collection[str] | None = None,
    noun: str = "column",
    signed: bool = False,
    unit: str = "",
) -> dict[str, Floats]:
    """Each column of a table, with a value for each period. Any fault raises `InputError`.

    The table has a row for each period, or time stamps, or ``Year,Month,Day,Period``. Only the cells of the
    horizon are read as numbers. If `names` are given, each column must be one of them, which are `noun`s.
    Figures are turned from their header's unit into `unit`. Without one they are factors.
    """
    own = replace(findings, file=str(path), problems=[])
    known = ColumnNames(names or (), noun)
    table = SeriesTable.of(table_text(path, own), known, own)
    places = table.sheet.value_columns(table.figure_places(known), known if names is not None else None)
    columns = table.read(places, horizon, signed=signed)
    return {name: columns[name] * _factor(table, place, unit) for name, place in places.items()}


def read_one(
    written: object, horizon: Horizon, findings: Findings, where: str, *, signed: bool = False, unit: str = ""
) -> Floats:
    """A list, one number, or the path of a table with one column or one that is called like the key."""
    if not isinstance(written, str):
        return read_list(written, horizon, findings, where, signed=signed)
    columns = read_series(beside(Path(findings.file), written), horizon, findings, signed=signed, unit=unit)
    if (key := where.rpartition(".")[2]) in columns:
        return columns[key]
    if len(columns) > 1:
        cause = f"{quoted(written)} has the columns {some(columns)}, where one is needed"
        raise findings.fatal(cause, f"Keep one column beside the times, or call one {key}", where)
    return next(iter(columns.values()))


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """A table whose columns of time are known, and whose figures are still to be read."""

    sheet: Sheet
    times: TimeColumns
    _stamps: dict[Horizon, Stamps | None] = field(default_factory=dict)

    @classmethod
    def of(cls, text: str, known: ColumnNames, findings: Findings, noun: str = "line") -> "SeriesTable":
        sheet = Sheet.of(text, known, findings, noun)
        named = {place for place, header in enumerate(sheet.headers) if known.find(header)}
        where = f"{noun} {sheet.header_line}"
        return cls(sheet, find_time_columns(sheet.headers, sheet.sample, named, findings, where))

    @property
    def findings(self) -> Findings:
        return self.sheet.findings

    @property
    def value_places(self) -> list[int]:
        """The columns that do not tell the time, and are not empty."""
        columns = enumerate(zip(self.sheet.headers, self.sheet.sample[0], strict=False))
        return [place for place, texts in columns if place not in self.times.spare and any(texts)]

    def figure_places(self, known: ColumnNames) -> list[int]:
        """Those, less any columns of remarks beside columns of numbers."""
        headers, rows = self.sheet.headers, self.sheet.sample
        remarks = [
            place
            for place in self.value_places
            if not known.find(headers[place])
            and any(re.search(r"[^\W\d]", row[place]) for row in rows)
            and not any(meanings(row[place]) for row in rows)
        ]
        if not remarks or remarks == self.value_places:
            return self.value_places
        self.findings.warn(f"left out for holding no numbers: {some(headers[place] for place in remarks)}")
        return [place for place in self.value_places if place not in remarks]

    def sample(self, place: int) -> Floats:
        """Some numbers from all over a column."""
        texts = [row[place] for row in self.sheet.sample]
        values = Table({"": texts}, [0] * len(texts), [], self.sheet.separator, self.findings).values("")
        return values[np.isfinite(values)]

    def stamps(self, horizon: Horizon) -> Stamps | None:
        """The rows' times. None where rows are only counted, and stand for the periods in their order."""
        roles = self.times.places.keys()
        from_midnight = not horizon.start or (horizon.start.hour, horizon.start.minute) == (0, 0)
        by_clock = (
            "hour" in roles and len(self.sheet.rows) == 24 and not (from_midnight and horizon.minutes == 60)
        )
        if not (by_clock or roles & {"time", "end", "date", "day"}):
            return None
        cells = self.sheet.columns(self.times.places)
        return read_stamps(cells, self.times, horizon, self.findings, self.sheet.fault)

    def read(self, places: Mapping[str, int], horizon: Horizon, *, signed: bool) -> dict[str, Floats]:
        """Some columns by name, with a value for each period."""
        if horizon not in self._stamps:
            self._stamps[horizon] = self.stamps(horizon)
        stamps = self._stamps[horizon]
        chosen = self._stamped_rows(stamps, places, horizon) if stamps else self._counted_rows(horizon)
        table = self.sheet.table(chosen.rows.tolist(), places)
        values = np.array([table.numbers(name, signed=signed) for name in places if not self.findings.full])
        if self.findings.problems:
            raise InputError(*self.findings.listed())
        headers = some(self.sheet.headers[place] for place in sorted(self.times.places.values()))
        record(
            self.findings.file, f"read {headers} as {stamps.told}" if stamps else "read a row for each period"
        )
        return dict(zip(places, chosen.averages(values, horizon.periods), strict=True))

    def _counted_rows(self, horizon: Horizon) -> Cover:
        fault, total = self.sheet.fault, len(self.sheet.rows)
        for texts in self.sheet.columns(self.times.places).values():
            numbers = whole_numbers(texts, 0, fault)
            due = min(numbers[0], 1) + np.arange(total)
            for row in np.flatnonzero(numbers != due)[:1].tolist():
                if numbers[row] < due[row]:
                    raise fault(row, f"period {numbers[row]:g} is repeated", "Keep one row for each period")
                cause = f"the series has a gap: period {due[row]:g} is missing"
                raise fault(row, cause, "Give one row for each period, in order")
        if total != horizon.periods:
            raise fault(min(total - 1, horizon.periods), *_miscount(total, "row", horizon))
        return Cover(np.arange(total), np.arange(total + 1.0))

    def _stamped_rows(self, stamps: Stamps, places: Mapping[str, int], horizon: Horizon) -> Cover:
        sheet, findings = self.sheet, self.findings
        if not horizon.stated and len(sheet.rows) > 1:
            raise sheet.fault(0, *_miscount(len(sheet.rows), "row", horizon))

        def figures(row: int) -> list[str]:
            return [texts[0] for texts in sheet.table([row], places).without_missing().cells.values()]

        chosen = cover(stamps, horizon, figures, findings, sheet.fault)
        first = float(stamps.begins.min())
        if stamps.dated and not horizon.start and (len(chosen.rows) < len(sheet.rows) or first % DAY):
            cause = f"[time] has no start, so the series is read from {moment_of(first):%Y-%m-%d %H:%M}"
            findings.warn(cause, "Add start to choose the rows")
        if stamps.zones[chosen.rows[0]] == UTC and not findings.choices.timezone:
            findings.warn(
                "the times are in UTC, and are taken as local", f"If the two differ, {HOW_TO_NAME_ZONE}"
            )
        return chosen


def _factor(table: SeriesTable, place: int, unit: str) -> float:
    header, findings = table.sheet.headers[place], table.findings
    stated, factors = split_unit(header)[1], factors_to(unit)
    if not unit and "%" in header and table.sample(place).max(initial=0) > 2:
        findings.warn(f"the column {quoted(header)} is read in per cent, so that 100 is a factor of 1")
        return 0.01
    if stated.endswith("Wh") and stated[:-1] in factors:
        stated = stated[:-1]
        cause = f"the column {quoted(header)} gives energy, and is read as {stated}"
        findings.warn(cause, "That is right only where each row is an hour")
    if factors.get(stated, 1) != 1:
        record(findings.file, f"read {quoted(header)} in {stated}")
    return factors.get(stated, 1.0)


def _miscount(found: int, noun: str, horizon: Horizon) -> tuple[str, str]:
    if not horizon.stated:
        return f"the series has {count(found, noun)}, and the file has no [time]", _NO_TIME
    length = "short" if found < horizon.periods else "too long"
    cause = f"the series is {length}: it has {count(found, noun)} for {count(horizon.periods, 'period')}"
    return cause, f"Give one {noun} for each period, or a table with time stamps"
