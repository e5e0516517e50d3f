"""A PyPSA network as a folder of CSV tables."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from gridlane_ipso.files.pypsa.attributes import COMPONENTS, READ
from gridlane_ipso.files.pypsa.stored import MISSING, Stored, StoredSeries, StoredTable
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.columns import known_headers
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.headers import MOST_TITLE_LINES, SEPARATORS, filled_lines
from gridlane_shared.reading.numbers import marks_shown, meanings
from gridlane_shared.reading.table import NO_ROWS, Table, csv_rows, header_key
from gridlane_shared.reading.text import read_text

_NUMBERS = {name for read in READ.values() for name, default in read.items() if type(default) is float} | {
    *("p_nom_opt", "s_nom_opt", "e_nom_opt"),
    *("objective", "stores", "generators", "weightings"),
}
_KNOWN = known_headers(dict.fromkeys(chain(*READ.values(), _NUMBERS, ("name", "snapshot")), ()))
"""A spreadsheet may have changed the letter case or the spaces of a header."""


def read_folder(folder: Path, findings: Findings) -> Stored:
    """The tables of a folder. PyPSA calls a component's ``lines.csv``, and a series ``lines-p0.csv``."""
    try:
        files = {path.stem: path for path in sorted(folder.iterdir()) if path.suffix == ".csv"}
    except OSError as error:
        raise findings.fatal(f"the folder cannot be read: {error.strerror}", "Check its rights") from None
    if "buses" not in files:
        mend = "Name a case file, or a folder that PyPSA's export_to_csv_folder wrote"
        raise findings.fatal("this folder is no PyPSA network: it has no buses.csv", mend)
    wanted = (*COMPONENTS, "snapshots", "investment_periods")
    tables = {name: _Sheet(files[name], findings, titled=True).table() for name in wanted if name in files}
    for name, table in tables.items():
        if name in COMPONENTS and not table.names:  # PyPSA writes no table for a component that it lacks
            table.findings.warn(NO_ROWS)
    for stem, path in files.items():
        name, _, attribute = stem.partition("-")
        if not attribute or name not in COMPONENTS:
            continue
        if name not in tables:
            raise findings.about(path).fatal(f"there is no {name}.csv beside this table", "Add it")
        if attribute.endswith("-pw"):
            tables[name].curves.add(attribute.removesuffix("-pw"))
        else:
            tables[name].series[attribute] = partial(_series, path, findings)
    facts = {}
    if "network" in files:
        sheet = _Sheet(files["network"], findings)
        facts = {
            key.lstrip("_"): cell
            for _, row in sheet.rows()
            for key, cell in zip(sheet.headers, row, strict=True)
        }
    if (folder / "crs.json").is_file():
        facts["crs"] = read_text(folder / "crs.json", findings.about(folder / "crs.json"))
    return Stored(tables, facts, findings)


def _series(path: Path, findings: Findings) -> StoredSeries:
    sheet = _Sheet(path, findings)
    return StoredSeries(
        sheet.headers[1:], sum(1 for _ in sheet.rows()), sheet.numbers, sheet.findings, sheet.headers[0]
    )


def _plainly(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """Those columns with plain numbers, if a spreadsheet gave them decimal commas or grouped thousands."""
    cells = {cell for column in columns.values() for cell in column}
    marks = marks_shown(cells) if any("," in cell for cell in cells) else set()
    if len(marks) != 1:
        return {}
    (mark,) = marks
    plain = {cell: str(meanings(cell).get(mark, cell)) for cell in cells}
    return {key: [plain[cell] for cell in column] for key, column in columns.items()}


class _Sheet:
    """A table whose first column is its index. One whose columns are attributes may have titles above it."""

    def __init__(self, path: Path, findings: Findings, *, titled: bool = False) -> None:
        self.findings = findings.about(path)
        self._text = re.sub(r"\Asep=.\n", "\n", read_text(path, self.findings))
        lines = filled_lines(self._text)[:MOST_TITLE_LINES] or [(1, "")]
        headed = (
            own for own in lines if _KNOWN.keys() & map(header_key, re.split(f"[{SEPARATORS}]", own[1]))
        )
        top, first = next(headed, lines[0]) if titled else lines[0]
        self._above = top - 1 if top != lines[0][0] else 0
        self._separator = max(SEPARATORS, key=lambda mark: len(next(csv.reader([first], delimiter=mark), [])))
        self.headers = [header.strip() for header in next(self._lines(), (0, []))[1]]
        if not self.headers:
            raise self.findings.fatal("the file is empty", "Remove it, or export the network again")
        named = [header for header in self.headers[1:] if header]
        if len(set(named)) < len(named):
            twice = next(header for place, header in enumerate(named) if header in named[:place])
            raise self.findings.fatal(f"the column {quoted(twice)} is there twice", "Remove one", "line 1")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in islice(self._lines(), 1, None):
            if len(row) != len(self.headers):
                cause = f"the row has {count(len(row), 'cell')} and the header {len(self.headers)}"
                raise self.findings.fatal(cause, "Give every column a cell", f"line {line}")
            yield line, row

    def table(self) -> StoredTable:
        rows = [row for _, row in self.rows()]
        keys = [_KNOWN.get(header_key(header), header) for header in self.headers]
        if len(set(known := [key for key in keys if key in _KNOWN.values()])) < len(known):
            keys = self.headers
        if respelt := [header for header, key in zip(self.headers, keys, strict=True) if header != key]:
            cause = f"the columns {some(respelt)} are read as the attributes that they resemble"
            self.findings.warn(cause, "PyPSA reads only its own spelling", "line 1")
        columns = {key: [row[place].strip() for row in rows] for place, key in enumerate(keys)}
        table = StoredTable(columns.get("name") or [row[0].strip() for row in rows], self.findings)
        columns |= _plainly({key: cells for key, cells in columns.items() if key in _NUMBERS})
        table.columns.update({key: partial(np.array, cells, object) for key, cells in columns.items()})
        return table

    def numbers(self, chosen: slice) -> Floats:
        rows = list(islice(self.rows(), chosen.start, chosen.stop))
        if self._separator == ",":
            try:
                return np.array([[cell or "nan" for cell in row[1:]] for _, row in rows], dtype=np.float64)
            except ValueError:
                pass
        columns = {
            name: [row[place].strip() for _, row in rows] for place, name in enumerate(self.headers) if place
        }
        columns = {
            name: ["" if cell.lower() in MISSING else cell for cell in cells]
            for name, cells in columns.items()
        }
        own = Findings(self.findings.file)
        table = Table(columns, [line for line, _ in rows], [], self._separator, own)
        values = [table.numbers(name, blank=np.nan, signed=True) for name in columns if not own.full]
        if own.problems:
            raise InputError(*own.listed())
        return np.array(values).reshape(-1, len(rows)).T

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        return (
            pair for pair in csv_rows(self._text, self._above, self._separator, self.findings) if any(pair[1])
        )
