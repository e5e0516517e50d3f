"""Tables from CSV, a sheet or GeoJSON, with the usual separators, decimal marks, titles and headers."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.errors import InputError
from gridlane_shared.reading.account import record
from gridlane_shared.reading.columns import (
    Columns,
    Taken,
    Wanted,
    known_headers,
    match_columns,
    require_likely,
)
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.geojson import Feature, is_geojson, parse_features
from gridlane_shared.reading.headers import lacking, likeliest_header
from gridlane_shared.reading.numbers import BLANKS, LARGEST_NUMBER, Mark, marks_shown, meanings
from gridlane_shared.reading.text import ZIP_SIGNATURE, read_bytes, read_text, split_sheet, standard_name
from gridlane_shared.reading.units import ROW_OF_UNITS, cell_unit, factors_to, header_key
from gridlane_shared.reading.workbook import sheet_text

__all__ = [
    "Columns",
    "Table",
    "Wanted",
    "csv_rows",
    "feature_table",
    "has_header",
    "header_key",
    "parse_table",
    "read_table",
    "table_text",
    "truth",
]

T = TypeVar("T")

NO_ROWS = "the table has no rows"
_SAMPLE = 200
"""How many rows show what a column holds."""

_TOTALS = ("total", "totals", "sum", "summe", "gesamt", "totaal", "totale")
_USUAL_MARK: dict[str, Mark] = {",": ".", ";": ",", "\t": ".", "|": "."}
_NO_QUANTITY = re.compile("(_id|name|node|point|options_kwh)$")
_TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n", "falsch", "faux", "falso"), False
)


@dataclass(frozen=True, eq=False)
class Table:
    """The known columns of a file, as trimmed text. A method that meets a bad cell notes it by line."""

    cells: dict[str, list[str]]
    lines: list[int]
    other_headers: list[str]
    separator: str
    findings: Findings
    noun: str = "line"
    """What `lines` count."""
    taken: Mapping[str, Taken] = field(default_factory=dict)
    """The header and unit of each column."""

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """The place of a row, for a message."""
        return f"{self.noun} {self.lines[row]}"

    def refuse(self, faulty: Bools, cause: Callable[[int], str], mend: str) -> None:
        """Note a fault in each row of a mask."""
        self.findings.refuse_rows(faulty, self.where, cause, mend)

    def texts(self, column: str) -> list[str]:
        """A column's cells; blanks if the file lacks it."""
        return self.cells.get(column) or [""] * len(self)

    def names(self, column: str, *, required: bool = True) -> list[str]:
        """A column of ids in their standard spelling."""
        texts = self.texts(column)
        spelled = {text: standard_name(text) for text in set(texts)}
        if required and "" in spelled:
            blank = np.array([not text for text in texts])
            self.refuse(blank, lambda _: f"{column} is empty", "Fill it in")
        return [spelled[text] for text in texts]

    def values(self, column: str) -> Floats:
        """A column in the unit that is wanted, with NaN in empty and bad cells and no fault noted."""
        texts = self.texts(column)
        known = {text: self.number(text) for text in set(texts)}
        factor = self.taken[column].factor if column in self.taken else 1.0
        return factor * np.array([known[text] for text in texts], dtype=np.float64)

    def numbers(self, column: str, *, blank: float | None = None, signed: bool = False) -> Floats:
        """A column of finite numbers, NaN in bad cells. An empty cell is bad unless `blank` stands in."""
        texts, values = self.texts(column), self.values(column)
        faulty = ~(np.abs(values) <= LARGEST_NUMBER) | ((values < 0) & (not signed))
        values[faulty] = np.nan
        if blank is not None and not BLANKS.isdisjoint(texts):
            empty = np.array([text in BLANKS for text in texts])
            values[empty], faulty[empty] = blank, False
        mend = f"Write a plain number{'' if signed else ' of 0 or more'}, with no unit or thousands separator"
        self.refuse(faulty, lambda row: self.fault(column, texts[row]), mend)
        return values

    def flags(self, column: str, *, blank: bool) -> Bools:
        """A column of 1 and 0, or TRUE and FALSE."""
        texts = self.texts(column)
        known = {text: blank if text in BLANKS else truth(text) for text in set(texts)}
        faulty = np.array([known[text] is None for text in texts], dtype=np.bool_)
        self.refuse(faulty, lambda row: f"{column} is {quoted(texts[row])}", "Write 1 or 0, or TRUE or FALSE")
        return np.array([bool(known[text]) for text in texts], dtype=np.bool_)

    def number(self, text: str) -> float:
        """The value of a cell; NaN if it has none, or two that the rest of the file cannot tell apart."""
        values = meanings(text)
        if len(set(values.values())) < 2:
            return next(iter(values.values()), math.nan)
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        usual = _USUAL_MARK[self.separator]
        return values[usual] if usual in text and not self._marks else math.nan

    def fault(self, column: str, text: str) -> str:
        """Why a cell is no number that can be used."""
        values = sorted(set(meanings(text).values()))
        if not text:
            return f"{column} is empty"
        if len(values) == 2 and math.isnan(self.number(text)):
            return f"{column} is {quoted(text)}, which may mean {values[0]:g} or {values[1]:g}"
        return f"{column} is {quoted(text)}, which is {'out of range' if values else 'not a number'}"

    def select(self, keep: Bools | Ints) -> "Table":
        """The table with only some of its rows, or with its rows in another order."""
        rows = np.arange(len(self))[keep].tolist()
        cells = {column: [texts[row] for row in rows] for column, texts in self.cells.items()}
        lines = [self.lines[row] for row in rows]
        return replace(self, cells=cells, lines=lines)

    def without_missing(self, *but: str) -> "Table":
        """The table with marks such as ``NaN`` and ``null`` emptied, but in the columns that are named."""
        emptied = {
            column: ["" if text in BLANKS else text for text in texts]
            for column, texts in self.cells.items()
            if column not in but
        }
        return replace(self, cells=self.cells | emptied)

    @cached_property
    def _marks(self) -> set[Mark]:
        """Ids and lists are no evidence: ``1.1`` may name a node whatever the decimal mark is."""
        quantities = (texts for column, texts in self.cells.items() if not _NO_QUANTITY.search(column))
        return marks_shown(set(chain.from_iterable(quantities)))


def truth(text: str) -> bool | None:
    """What a cell says as a flag, or None."""
    return _TRUTH.get(standard_name(text).casefold())


def read_table(path: Path, columns: Columns, required: Collection[str], findings: Findings) -> Table:
    """Read the known columns of a CSV file or a sheet, or the known properties of GeoJSON features."""
    findings = findings.about(path)
    text = table_text(path, findings, lambda text: has_header(text, columns, required))
    if is_geojson(text):
        table = feature_table(parse_features(text, findings), columns, required, findings)
    else:
        table = parse_table(text, columns, required, findings)
    if not len(table):
        findings.warn(NO_ROWS)
    return table


def table_text(path: Path, findings: Findings, fits: Callable[[str], bool] = bool) -> str:
    """A file's text, or a sheet as CSV. A workbook's path names the sheet, unless only one `fits`."""
    file, sheet = split_sheet(path)
    if read_bytes(file, findings, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE:
        return sheet_text(file, sheet, findings, fits)
    return read_text(file, findings)


def has_header(text: str, columns: Columns, required: Collection[str]) -> bool:
    """Whether a text has a header with every required column, even if one is there twice."""
    known = known_headers(columns)
    try:
        above, separator, headers = likeliest_header(text, known, required, Findings())
        present = {known.get(header_key(header)) for header in headers} - {None}
        if _may_guess(columns) and not (present and present.issuperset(required)):
            lines = text[:100_000].split("\n")[above + 1 :][:_SAMPLE]
            rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
            present = set(match_columns(headers, rows, columns, Findings()))
    except InputError:
        return False
    return bool(present) and present.issuperset(required)


def feature_table(
    features: Sequence[Feature], columns: Columns, required: Collection[str], findings: Findings
) -> Table:
    """A row for each feature. Its place fills the columns that may be headed x and y, or lon and lat."""
    known = known_headers(columns)
    headers = list(dict.fromkeys(key for feature in features for key in feature.properties))
    sample = [[one.properties.get(header, "") for header in headers] for one in _sample(features)]
    taken = match_columns(headers, sample, columns, findings, required)
    cells = {
        name: [one.properties.get(headers[own.place], "") for one in features] for name, own in taken.items()
    }
    middles = [feature.middle.tolist() for feature in features]
    for axis, spellings in enumerate((("x", "lon", "longitude"), ("y", "lat", "latitude"))):
        for name in {known[spelling] for spelling in spellings if spelling in known}:
            if any(feature.parts for feature in features):
                cells[name] = [
                    "" if math.isnan(middle[axis]) else f"{middle[axis]:.17e}" for middle in middles
                ]
    if missing := [name for name in required if name not in cells]:
        cause = f"the features lack {', '.join(missing)}; they have {some(headers, 20) or 'no properties'}"
        raise findings.fatal(cause, "Add or rename the property")
    lines = list(range(1, len(features) + 1))
    return _judged(
        Table(cells, lines, _others(headers, known, taken), ",", findings, "feature", taken), columns
    )


def parse_table(text: str, columns: Columns, required: Collection[str], findings: Findings) -> Table:
    """The table under the first line that has every required column."""
    above, separator, headers = likeliest_header(text, _known(columns, findings), required, findings)
    where, sample = f"line {above + 1}", []
    if _may_guess(columns):
        rows = islice(csv_rows(text, above, separator, findings), 1, None, text.count("\n") // _SAMPLE + 1)
        sample = [row for _, row in rows if row != headers]
    taken = match_columns(headers, sample, columns, findings, required, where)
    if (missing := [name for name in required if name not in taken]) or not taken:
        raise lacking(missing or list(columns), headers, findings, where)
    cells: dict[str, list[str]] = {name: [] for name in taken}
    lines, needed = [], max(own.place for own in taken.values()) + 1
    for line, row in csv_rows(text, above, separator, findings):
        if row == headers or not "".join(row).strip():
            continue
        if len(row) < needed or "".join(row[len(headers) :]).strip():
            cause = f"the row has {count(len(row), 'cell')} and the header {len(headers)}"
            mend = f"Give every column a cell, and put quotes around a cell that holds {separator!r}"
            findings.refuse(cause, mend, f"line {line}")
            if findings.full:
                break
            continue
        lines.append(line)
        for name, own in taken.items():
            cells[name].append(row[own.place].strip())
    others = _others(headers, known_headers(columns), taken)
    table = _without_total(Table(cells, lines, others, separator, findings, taken=taken))
    return _judged(_without_units(table, columns), columns)


def _without_total(table: Table) -> Table:
    """Less a last row that only sums up the others, as in a spreadsheet."""
    if len(table) < 3 or not any(header_key(texts[-1]) in _TOTALS for texts in table.cells.values()):
        return table
    columns = map(table.values, table.cells)
    if not any(math.isclose(np.nansum(values[:-1]), values[-1], rel_tol=1e-4) for values in columns):
        return table
    table.findings.warn("the row of totals is left out", "", table.where(len(table) - 1))
    return table.select(np.arange(len(table)) < len(table) - 1)


def _without_units(table: Table, columns: Columns) -> Table:
    """Less a first row of units, which then hold as if the headers had them. Only published tables may."""
    if len(table) < 2 or not _may_guess(columns):
        return table
    first = {name: texts[0] for name, texts in table.cells.items() if texts[0]}
    units = {name: unit for name, text in first.items() if (unit := cell_unit(text))}
    if re.search(r"\d", "".join(first.values())) or not (units or "-" in first.values()):
        return table
    taken = dict(table.taken)
    for name, unit in units.items():
        factors = factors_to(getattr(columns[name], "unit", ""))
        if unit in factors and not taken[name].unit:
            taken[name] = replace(taken[name], unit=unit, factor=factors[unit])
    table.findings.warn(ROW_OF_UNITS, "", table.where(0))
    return replace(table.select(np.arange(len(table)) > 0), taken=taken)


def _may_guess(columns: Columns) -> bool:
    return any(isinstance(own, Wanted) for own in columns.values())


def _known(columns: Columns, findings: Findings) -> dict[str, str]:
    chosen = findings.choices.columns.items()
    return known_headers(columns) | {header_key(own): name for name, own in chosen if own and name in columns}


def _sample(rows: Sequence[T]) -> list[T]:
    return list(rows[:: len(rows) // _SAMPLE + 1])


def _others(headers: Sequence[str], known: Collection[str], taken: Mapping[str, Taken]) -> list[str]:
    used = {own.header for own in taken.values()} | {""}
    return [text for text in map(str.strip, headers) if text not in used and header_key(text) not in known]


def _judged(table: Table, columns: Columns) -> Table:
    """The table, once its figures are found likely and its columns are accounted for."""
    for name, taken in table.taken.items():
        if isinstance(wanted := columns[name], Wanted) and wanted.likely != Wanted.likely:
            values = [value for text in _sample(table.cells[name]) if (value := table.number(text)) > 0]
            if values:
                require_likely(name, wanted, taken, float(np.median(values)), table.findings)
    said = (
        name if header_key(own.header) == header_key(name) and own.factor == 1 else f"{name} from {own}"
        for name, own in table.taken.items()
    )
    record(table.findings.file, f"read {', '.join(said)}")
    return table


def csv_rows(text: str, above: int, separator: str, findings: Findings) -> Iterator[tuple[int, list[str]]]:
    """Each row from the header on, with the line where it starts."""
    source = islice(io.StringIO(text), above, None)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    line = above + 1
    try:
        for row in reader:
            yield line, row
            line = above + reader.line_num + 1
    except csv.Error:
        mend = 'Close the quote right before the separator, and write a quote inside a cell as ""'
        raise findings.fatal("a quoted cell does not end properly", mend, f"line {line}") from None
