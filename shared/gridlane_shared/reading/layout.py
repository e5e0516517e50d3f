"""The layout of a table of series: its header, the columns that tell the time, and those of values."""

import csv
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.numbers import meanings
from gridlane_shared.reading.stamps import is_stamp
from gridlane_shared.reading.table import MOST_TITLE_LINES, SEPARATORS, Table, header_key
from gridlane_shared.reading.text import standard_name

_ROLES = (
    {name: name for name in ("year", "month", "day", "period", "hour")}
    | dict.fromkeys(("time", "timestamp", "datetime", "date", "snapshot", "snapshots", "start"), "stamp")
    | {"hourending": "hour"}
)


class ColumnNames:
    """The things that a column may be for. ``Bus 5`` and ``bus_5`` both name the bus ``5``."""

    def __init__(self, names: Collection[str], noun: str) -> None:
        self.names, self.noun = set(names), noun
        self._folded: dict[str, str | None] = {}
        for name in self.names:
            self._folded[name.casefold()] = None if name.casefold() in self._folded else name

    def find(self, header: str) -> str | None:
        name = standard_name(header)
        if name in self.names:
            return name
        bare = re.sub(rf"^{re.escape(self.noun)}[\s_]*", "", name.casefold())
        return self._folded.get(name.casefold()) or self._folded.get(bare)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table whose rows are still lines of text, so that a day is cheap to pick from a year."""

    headers: list[str]
    header_line: int
    separator: str
    rows: list[tuple[int, str]]
    findings: Findings

    @classmethod
    def of(cls, text: str, known: ColumnNames, findings: Findings) -> "Sheet":
        lines = [pair for pair in enumerate(text.split("\n"), 1) if pair[1].strip(f' "{SEPARATORS}')]
        if len(lines) < 2:
            raise findings.fatal("the table has no rows", "Give a header, and a row for each period")
        place, separator = _find_header(
            [line for _, line in lines[:-1][:MOST_TITLE_LINES]], lines[-1][1], known
        )
        number, header = lines[place]
        rows = [pair for pair in lines[place + 1 :] if pair[1] != header or _all_numbers(header, separator)]
        if not rows:
            raise findings.fatal("the table has no rows", "Give a header, and a row for each period")
        return cls(_cells(header, separator), number, separator, rows, findings)

    def fault(self, row: int, cause: str, mend: str) -> InputError:
        return self.findings.fatal(cause, mend, f"line {self.rows[row][0]}")

    def time_columns(self, known: ColumnNames) -> dict[str, int]:
        """The place of each column that tells the time, by its role."""
        roles: dict[str, int] = {}
        for place, (header, cell) in enumerate(zip(self.headers, self._whole_row(0), strict=False)):
            role = None if known.find(header) else _ROLES.get(header_key(header))
            if is_stamp(cell) and not meanings(cell):
                role = "clock" if ":" in cell[:3] else "stamp"
            elif (
                place == 0 and (role == "stamp" or header_key(header) in ("", "unnamed0")) and cell.isdigit()
            ):
                role = "index"
            if role and roles.setdefault(role, place) != place:
                cause = f"the columns {some([self.headers[roles[role]], header])} both give the time"
                raise self._header_fault(cause, "Remove one")
        if 0 < len(dates := roles.keys() & {"year", "month", "day"}) < 3:
            raise self._header_fault(f"the date has only {some(sorted(dates))}", "Give Year, Month and Day")
        return roles

    def value_columns(self, taken: Collection[int], known: ColumnNames | None) -> dict[str, int]:
        places: dict[str, int] = {}
        unknown = []
        for place, header in enumerate(self.headers):
            if place in taken or not (header or "".join(self._whole_row(0)[place : place + 1])):
                continue
            name = known.find(header) if known else standard_name(header)
            if name is None:
                unknown.append(header)
            elif places.setdefault(name, place) != place:
                raise self._header_fault(
                    f"the column {quoted(header)} is there twice", "Remove or rename one"
                )
        if known and unknown:
            subject = f"column {some(unknown)} is" if len(unknown) == 1 else f"columns {some(unknown)} are"
            mend = self.findings.suggest(unknown[0], sorted(known.names)) or "Correct or remove it"
            raise self._header_fault(f"the {subject} unknown: there is no such {known.noun}", mend)
        if not places:
            raise self._header_fault("the table has no column of values", "Add one")
        return places

    def columns(self, places: Mapping[str, int]) -> dict[str, list[str]]:
        """Some columns of every row, without splitting the rest."""
        needed = max(places.values(), default=-1) + 1
        split = [
            _cells(line, self.separator) if '"' in line else line.split(self.separator, needed)[:needed]
            for _, line in self.rows
        ]
        for row, cells in enumerate(split):
            if len(cells) < needed:
                self._whole_row(row, needed)
        return {role: [cells[place].strip() for cells in split] for role, place in places.items()}

    def table(self, rows: list[int], places: Mapping[str, int]) -> Table:
        split = [self._whole_row(row, max(places.values()) + 1) for row in rows]
        cells = {name: [row[place] for row in split] for name, place in places.items()}
        return Table(cells, [self.rows[row][0] for row in rows], [], self.separator, self.findings)

    def _whole_row(self, row: int, needed: int = 0) -> list[str]:
        cells = _cells(self.rows[row][1], self.separator)
        if len(cells) < needed or any(cells[len(self.headers) :]):
            cause = f"the row has {count(len(cells), 'cell')} and the header {len(self.headers)}"
            raise self.fault(row, cause, "Give every column one cell")
        return cells

    def _header_fault(self, cause: str, mend: str) -> InputError:
        return self.findings.fatal(cause, mend, f"line {self.header_line}")


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(separator)]


def _all_numbers(line: str, separator: str) -> bool:
    return all(meanings(cell) for cell in _cells(line, separator) if cell)


def _find_header(lines: list[str], last: str, known: ColumnNames) -> tuple[int, str]:
    """The place of the header among the first lines, which may be titles, and the separator."""
    csv.field_size_limit(max(csv.field_size_limit(), len(last), *map(len, lines)))
    splits = []
    for line in lines:
        separator = max("\t;|,", key=lambda mark: len(_cells(line, mark)))
        splits.append((separator, _cells(line, separator)))
    for place, (separator, cells) in enumerate(splits):
        if sum(map(bool, cells)) > 1 and any(header_key(cell) in _ROLES for cell in cells):
            return place, separator
    for place, (separator, cells) in enumerate(splits):
        wide = 1 < len(cells) == len(_cells(last, separator)) and all(cells[1:2])
        if any(map(known.find, cells)) or (wide and not _all_numbers(lines[place], separator)):
            return place, separator
        if _all_numbers(lines[place], separator):
            return (place - 1, splits[place - 1][0]) if place else (0, separator)
    return 0, splits[0][0]
