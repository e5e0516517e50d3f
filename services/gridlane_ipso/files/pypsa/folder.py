"""A PyPSA network as a folder of CSV tables."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from gridlane_ipso.files.pypsa.attributes import COMPONENTS
from gridlane_ipso.files.pypsa.stored import MISSING, Stored, StoredSeries, StoredTable
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, count, quoted
from gridlane_shared.reading.table import SEPARATORS, Table
from gridlane_shared.reading.text import LARGEST_FILE, read_text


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
    tables = {name: _Sheet(files[name], findings).table() for name in wanted if name in files}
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
    return StoredSeries(sheet.headers[1:], sum(1 for _ in sheet.rows()), sheet.numbers, sheet.findings)


class _Sheet:
    """A table whose first column is its index."""

    def __init__(self, path: Path, findings: Findings) -> None:
        self.findings = findings.about(path)
        self._text = read_text(path, self.findings)
        csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))  # geometry cells can be long
        first = self._text.lstrip("\n").partition("\n")[0]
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
        rows = list(self.rows())
        columns = {
            header: [row[place].strip() for _, row in rows] for place, header in enumerate(self.headers)
        }
        table = StoredTable([row[0].strip() for _, row in rows], self.findings)
        table.columns.update({header: partial(np.array, cells, object) for header, cells in columns.items()})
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
        reader = csv.reader(
            io.StringIO(self._text), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        try:
            yield from ((reader.line_num, row) for row in reader if any(row))
        except csv.Error:
            where = f"line {reader.line_num}"
            raise self.findings.fatal(
                "a quoted cell does not end properly", "Close its quote", where
            ) from None
