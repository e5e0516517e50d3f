"""A table whose columns know their units. One definition serves a page, a CSV file and a DataFrame."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from gridlane_shared.pages.units import Unit

Cell = str | float | None

_FORMULA = re.compile(r"[\t\r\n]|[\s\x00-\x1f]*[=+\-@＝＋－＠]")
_WHOLE_NUMBER = re.compile(r"-[0-9]+")


@dataclass(frozen=True)
class Column:
    """Quantities in one unit or, without a unit, names and ids."""

    label: str
    cells: Sequence[Cell]
    unit: Unit | None = None
    qualifier: str = ""
    """How the periods were summed up, such as ``Mean``."""

    @property
    def title(self) -> str:
        """The column's name on a page."""
        return f"{self.qualifier} {_inside_sentence(self.label)}" if self.qualifier else self.label

    @property
    def header(self) -> str:
        """The column's name in files, as in ``shadow_price_usd_per_mwh``."""
        words = [*self.title.lower().split(), self.unit.suffix if self.unit else ""]
        return "_".join(filter(None, words))

    def text(self, row: int) -> str:
        """A cell as a reader sees it."""
        cell = self.cells[row]
        if cell is None:
            return "–"
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        return str(cell) if isinstance(cell, str) or self.unit is None else self.unit.number(cell)


@dataclass(frozen=True)
class Table:
    """Columns of one length."""

    title: str
    columns: Sequence[Column]
    note: str = ""
    setting: Literal["wide", "half", "folded"] = "wide"
    """On a page: across its width, next to a chart, or folded away because a chart has the same figures."""

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def by_header(self) -> dict[str, Sequence[Cell]]:
        """Each column's cells under its name in files."""
        return {column.header: column.cells for column in self.columns}

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        """The cells, row by row."""
        return zip(*(column.cells for column in self.columns), strict=True)

    def filled(self) -> Self:
        """Without the columns that have no value at all."""
        kept = [column for column in self.columns if any(cell is not None for cell in column.cells)]
        return replace(self, columns=kept or self.columns)

    def without(self, *labels: str) -> Self:
        """Without these columns."""
        return replace(self, columns=[column for column in self.columns if column.label not in labels])

    def largest(self, label: str, count: int) -> Self:
        """The whole table if it is short. Otherwise the rows that lead in one column, and a note on that."""
        if len(self) <= count:
            return self
        cells = next(column.cells for column in self.columns if column.label == label)
        order = sorted(range(len(self)), key=lambda row: -float(cells[row] or 0))[:count]
        columns = [replace(column, cells=[column.cells[row] for row in order]) for column in self.columns]
        note = f"The {count} of {len(self):,} with the highest {_inside_sentence(label)}. {self.note}"
        return replace(self, columns=columns, note=note.strip())

    def csv(self) -> str:
        """The table as Excel reads it: a byte-order mark, CRLF, and no name that it would run."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(column.header for column in self.columns)
        cells = [column.cells if column.unit else map(_inert, column.cells) for column in self.columns]
        writer.writerows(zip(*cells, strict=True))
        return "\ufeff" + text.getvalue()


def joined(label: str, parts: Mapping[str, Table]) -> Table:
    """Tables of one form below each other. If there are several, a first column names each row's own."""
    first, *others = parts.values()
    if not others:
        return first
    columns = [
        replace(alike[0], cells=[cell for column in alike for cell in column.cells])
        for alike in zip(*(table.columns for table in parts.values()), strict=True)
    ]
    names = [name for name, table in parts.items() for _ in range(len(table))]
    return replace(first, columns=[Column(label, names), *columns])


def _inside_sentence(label: str) -> str:
    return label if label[:2].isupper() else label.lower()


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _WHOLE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
