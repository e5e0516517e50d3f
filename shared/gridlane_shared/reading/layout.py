"""The layout of a table of series: its header, its rows and its columns of values."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from gridlane_shared.errors import InputError
from gridlane_shared.reading.columns import ColumnNames
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.headers import all_numbers, filled_lines, series_header, split_cells
from gridlane_shared.reading.moments import is_stamp
from gridlane_shared.reading.table import Table
from gridlane_shared.reading.text import standard_name
from gridlane_shared.reading.units import ROW_OF_UNITS, cell_unit

_SAMPLE = 60
"""How many rows at the top show what a column holds, with as many from all over the table."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table whose rows are still lines of text, so that a day is cheap to pick from a year."""

    headers: list[str]
    header_line: int
    separator: str
    rows: list[tuple[int, str]]
    findings: Findings
    noun: str = "line"
    """What the rows' numbers count."""

    @classmethod
    def of(cls, text: str, known: ColumnNames, findings: Findings, noun: str = "line") -> "Sheet":
        lines = filled_lines(text)
        if len(lines) < 2:
            raise findings.fatal("the table has no rows", "Give a header, and a row for each period")
        place, separator = series_header([line for _, line in lines], known)
        number, header = lines[place]
        rows = [pair for pair in lines[place + 1 :] if pair[1] != header or all_numbers(header, separator)]
        if not rows:
            raise findings.fatal("the table has no rows", "Give a header, and a row for each period")
        if any(map(is_stamp, split_cells(header, separator))):
            mend = "Add a first line that names the columns, such as time,price"
            raise findings.fatal("the table has no header", mend, f"{noun} {number}")
        headers, units = split_cells(header, separator), split_cells(rows[0][1], separator)
        if len(rows) > 1 and len(units) == len(headers) > 1 and not re.search(r"\d", rows[0][1]):
            pairs = zip(headers, units, strict=True)
            headers = [f"{own} ({unit.strip('-()[]')})" if cell_unit(unit) else own for own, unit in pairs]
            findings.warn(ROW_OF_UNITS, "", f"{noun} {rows[0][0]}")
            del rows[0]
        return cls(headers, number, separator, rows, findings, noun)

    def fault(self, row: int, cause: str, mend: str) -> InputError:
        return self.findings.fatal(cause, mend, f"{self.noun} {self.rows[row][0]}")

    @cached_property
    def sample(self) -> list[list[str]]:
        """The cells of some whole rows. The first must be sound."""
        lines = self.rows[1:_SAMPLE] + self.rows[_SAMPLE :: len(self.rows) // _SAMPLE + 1]
        rows = [self.whole_row(0), *(split_cells(line, self.separator) for _, line in lines)]
        return [row + [""] * (len(self.headers) - len(row)) for row in rows]

    def value_columns(self, free: Collection[int], known: ColumnNames | None) -> dict[str, int]:
        places: dict[str, int] = {}
        unknown = []
        for place in free:
            header = self.headers[place]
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
            split_cells(line, self.separator) if '"' in line else line.split(self.separator, needed)[:needed]
            for _, line in self.rows
        ]
        for row, cells in enumerate(split):
            if len(cells) < needed:
                self.whole_row(row, needed)
        return {role: [cells[place].strip() for cells in split] for role, place in places.items()}

    def table(self, rows: list[int], places: Mapping[str, int]) -> Table:
        split = [self.whole_row(row, max(places.values()) + 1) for row in rows]
        cells = {name: [row[place] for row in split] for name, place in places.items()}
        return Table(cells, [self.rows[row][0] for row in rows], [], self.separator, self.findings, self.noun)

    def whole_row(self, row: int, needed: int = 0) -> list[str]:
        cells = split_cells(self.rows[row][1], self.separator)
        if len(cells) < needed or any(cells[len(self.headers) :]):
            cause = f"the row has {count(len(cells), 'cell')} and the header {len(self.headers)}"
            raise self.fault(row, cause, "Give every column one cell")
        return cells

    def _header_fault(self, cause: str, mend: str) -> InputError:
        return self.findings.fatal(cause, mend, f"{self.noun} {self.header_line}")
