"""Figures by period: lists in a TOML file, and tables with a column for each thing."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.cover import Cover, cover
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.layout import ColumnNames, Sheet
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.stamps import DAY, moment_of, read_stamps, whole_numbers
from gridlane_shared.reading.table import table_text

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
) -> dict[str, Floats]:
    """Each column of a table, with a value for each period. Any fault raises `InputError`.

    The table has a row for each period, or time stamps, or ``Year,Month,Day,Period``. Only the cells of the
    horizon are read as numbers. If `names` are given, each column must be one of them, which are `noun`s.
    """
    own = Findings(str(path), warnings=findings.warnings)
    known = ColumnNames(names or (), noun)
    sheet = Sheet.of(table_text(path, own), known, own)
    roles = sheet.time_columns(known)
    places = sheet.value_columns(set(roles.values()), known if names is not None else None)
    chosen = _rows(sheet, roles, horizon)
    table = sheet.table(chosen.rows.tolist(), places)
    values = np.array([table.numbers(name, signed=signed) for name in places if not own.full])
    if own.problems:
        raise InputError(*own.listed())
    return dict(zip(places, chosen.averages(values, horizon.periods), strict=True))


def _miscount(found: int, noun: str, horizon: Horizon) -> tuple[str, str]:
    if not horizon.stated:
        return f"the series has {count(found, noun)}, and the file has no [time]", _NO_TIME
    length = "short" if found < horizon.periods else "too long"
    cause = f"the series is {length}: it has {count(found, noun)} for {count(horizon.periods, 'period')}"
    return cause, f"Give one {noun} for each period, or a table with time stamps"


def _rows(sheet: Sheet, roles: Mapping[str, int], horizon: Horizon) -> Cover:
    cells, total = sheet.columns(roles), len(sheet.rows)
    from_midnight = not horizon.start or (horizon.start.hour, horizon.start.minute) == (0, 0)
    by_clock = "hour" in cells and total == 24 and not (from_midnight and horizon.minutes == 60)
    if by_clock or cells.keys() & {"stamp", "clock", "day"}:
        return _stamped_rows(sheet, cells, horizon)
    for texts in cells.values():
        numbers = whole_numbers(texts, 0, sheet.fault)
        due = min(numbers[0], 1) + np.arange(total)
        if len(wrong := np.flatnonzero(numbers != due)):
            row = int(wrong[0])
            if numbers[row] < due[row]:
                raise sheet.fault(row, f"period {numbers[row]:g} is repeated", "Keep one row for each period")
            cause = f"the series has a gap: period {due[row]:g} is missing"
            raise sheet.fault(row, cause, "Give one row for each period, in order")
    if total != horizon.periods:
        raise sheet.fault(min(total - 1, horizon.periods), *_miscount(total, "row", horizon))
    return Cover(np.arange(total), np.arange(total + 1.0))


def _stamped_rows(sheet: Sheet, cells: Mapping[str, list[str]], horizon: Horizon) -> Cover:
    if not horizon.stated and len(sheet.rows) > 1:
        raise sheet.fault(0, *_miscount(len(sheet.rows), "row", horizon))
    stamps = read_stamps(cells, horizon, sheet.fault)
    chosen = cover(stamps, horizon, sheet.fault)
    first = float(stamps.begins.min())
    if stamps.dated and not horizon.start and (len(chosen.rows) < len(sheet.rows) or first % DAY):
        cause = f"[time] has no start, so the series is read from {moment_of(first):%Y-%m-%d %H:%M}"
        sheet.findings.warn(cause, "Add start to choose the rows")
    if stamps.zones and not stamps.zones[chosen.rows[0]].strip("+0:zZutcUTC"):
        sheet.findings.warn("the times are in UTC, and are taken as local", "Shift them if the two differ")
    return chosen
