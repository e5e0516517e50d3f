"""CSV tables, with any of the usual separators, decimal marks, titles and spellings of headers."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings, count, quoted, some
from gridlane_shared.reading.numbers import LARGEST_NUMBER, Mark, marks_shown, meanings
from gridlane_shared.reading.text import LARGEST_FILE, read_text, standard_name

Columns = Mapping[str, Sequence[str]]
"""The columns that a reader knows, each with the other headers that it may have."""

SEPARATORS = ",;\t|"
MOST_TITLE_LINES = 50

_USUAL_MARK: dict[str, Mark] = {",": ".", ";": ",", "\t": ".", "|": "."}
_NO_QUANTITY = re.compile("(_id|name|node|point|options_kwh)$")
_BLANKS = frozenset(("", "null", "NULL", "NA", "N/A", "n/a", "None"))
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

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        """The place of a row, for a message."""
        return f"line {self.lines[row]}"

    def texts(self, column: str) -> list[str]:
        """A column's cells; blanks if the file lacks it."""
        return self.cells.get(column) or [""] * len(self)

    def names(self, column: str, *, required: bool = True) -> list[str]:
        """A column of ids in their standard spelling."""
        texts = self.texts(column)
        spelled = {text: standard_name(text) for text in set(texts)}
        if required and "" in spelled:
            blank = np.array([not text for text in texts])
            self.findings.refuse_rows(blank, self.where, lambda _: f"{column} is empty", "Fill it in")
        return [spelled[text] for text in texts]

    def numbers(self, column: str, *, blank: float | None = None, signed: bool = False) -> Floats:
        """A column of finite numbers, NaN in bad cells. An empty cell is bad unless `blank` stands in."""
        texts = self.texts(column)
        known = {text: self.number(text) for text in set(texts)}
        values = np.array([known[text] for text in texts], dtype=np.float64)
        faulty = ~(np.abs(values) <= LARGEST_NUMBER) | ((values < 0) & (not signed))
        values[faulty] = np.nan
        if blank is not None and not _BLANKS.isdisjoint(known):
            empty = np.array([text in _BLANKS for text in texts])
            values[empty], faulty[empty] = blank, False
        mend = f"Write a plain number{'' if signed else ' of 0 or more'}, with no unit or thousands separator"
        self.findings.refuse_rows(faulty, self.where, lambda row: self.fault(column, texts[row]), mend)
        return values

    def flags(self, column: str, *, blank: bool) -> Bools:
        """A column of 1 and 0, or TRUE and FALSE."""
        texts = self.texts(column)
        known = {text: blank if text in _BLANKS else truth(text) for text in set(texts)}
        self.findings.refuse_rows(
            np.array([known[text] is None for text in texts], dtype=np.bool_),
            self.where,
            lambda row: f"{column} is {quoted(texts[row])}",
            "Write 1 or 0, or TRUE or FALSE",
        )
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

    def select(self, keep: Bools) -> "Table":
        """The table with only some of its rows."""
        rows = np.flatnonzero(keep).tolist()
        cells = {column: [texts[row] for row in rows] for column, texts in self.cells.items()}
        lines = [self.lines[row] for row in rows]
        return Table(cells, lines, self.other_headers, self.separator, self.findings)

    @cached_property
    def _marks(self) -> set[Mark]:
        """Ids and lists are no evidence: ``1.1`` may name a node whatever the decimal mark is."""
        quantities = (texts for column, texts in self.cells.items() if not _NO_QUANTITY.search(column))
        return marks_shown(set(chain.from_iterable(quantities)))


def truth(text: str) -> bool | None:
    """What a cell says as a flag, or None."""
    return _TRUTH.get(standard_name(text).casefold())


def header_key(header: str) -> str:
    """A header without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def read_table(path: Path, columns: Columns, required: Collection[str], findings: Findings) -> Table:
    """Read the known columns of a CSV file."""
    findings = findings.about(path)
    return parse_table(read_text(path, findings), columns, required, findings)


def parse_table(text: str, columns: Columns, required: Collection[str], findings: Findings) -> Table:
    """The table under the first line that has every required header."""
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))  # geometry cells can be long
    known = {header_key(header): name for name, others in columns.items() for header in (name, *others)}
    above, separator, headers = _find_header(text, known, required, findings)
    places = _place_columns(headers, known, findings, f"line {above + 1}")
    cells: dict[str, list[str]] = {name: [] for name in places}
    lines, needed = [], max(places.values()) + 1
    for line, row in _rows(text, above, separator, findings):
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
        for name, place in places.items():
            cells[name].append(row[place].strip())
    others = [header.strip() for header in headers if header.strip() and header_key(header) not in known]
    return Table(cells, lines, others, separator, findings)


def _rows(text: str, above: int, separator: str, findings: Findings) -> Iterator[tuple[int, list[str]]]:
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


def _find_header(
    text: str, known: Mapping[str, str], required: Collection[str], findings: Findings
) -> tuple[int, str, list[str]]:
    """The count of lines above the header, the separator, and the headers."""
    best: tuple[int, list[str], list[str]] = (0, [], list(required))
    for above, line in enumerate(text[:1_000_000].split("\n")[:MOST_TITLE_LINES]):
        for separator in SEPARATORS:
            headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            present = {known.get(header_key(header)) for header in set(headers)}
            missing = [name for name in required if name not in present]
            if not missing and any(present):
                return above, separator, headers
            if len(missing) < len(best[2]):
                best = (above, headers, missing)
    above, headers, missing = best
    if not headers:
        cause = "no header was found" if text.strip() else "the file is empty"
        raise findings.fatal(cause, f"Start the table with a line that names {', '.join(required)}")
    cause = f"the header lacks {', '.join(missing)}; it has {some(headers, 20)}"
    raise findings.fatal(cause, "Add or rename the column", f"line {above + 1}")


def _place_columns(
    headers: list[str], known: Mapping[str, str], findings: Findings, where: str
) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, header in enumerate(headers):
        name = known.get(header_key(header))
        if name and places.setdefault(name, place) != place:
            cause = f"the columns {quoted(headers[places[name]])} and {quoted(header)} both give {name}"
            raise findings.fatal(cause, "Remove or rename one", where)
    return places
