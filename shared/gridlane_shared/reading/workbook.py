"""Sheets of an Excel workbook, as the CSV text that every table reader takes. Row n becomes line n."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings, quoted, some
from gridlane_shared.reading.json_table import csv_text
from gridlane_shared.reading.text import MIB

LARGEST_UNPACKED = 128 * MIB
MOST_CELLS = 5_000_000

_FIRST_DAY = datetime(1900, 1, 1)
"""What a clock time of 24:00 comes back as."""

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def sheet_names(file: Path, findings: Findings) -> list[str]:
    """All of a workbook's sheets."""
    with _opened(file, findings) as book:
        return [sheet.title for sheet in book.worksheets]


def sheet_text(file: Path, name: str | None, findings: Findings, fits: Callable[[str], bool]) -> str:
    """The named sheet, or else the only visible one that has cells, or the only one whose text `fits`."""
    with _opened(file, findings) as book:
        titles = [sheet.title for sheet in book.worksheets]
        if name is None:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        elif not (
            chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == name.casefold()]
        ):
            raise findings.fatal(
                f"the workbook has no sheet {quoted(name)}", f"Name one of {some(titles, 30)}"
            )
        cells = _Cells(findings)
        sheets = {sheet.title: rows for sheet in chosen if any(rows := cells.rows(sheet))}
    if len(sheets) > 1:
        sheets = {title: rows for title, rows in sheets.items() if fits(_text(rows))} or sheets
    if len(sheets) > 1:
        mend = f"Add the sheet to the path, as in {file.name}#{next(iter(sheets))}"
        raise findings.fatal(f"the table may be in any of the sheets {some(sheets, 30)}", mend)
    for title, rows in sheets.items():
        if formulas := cells.formulas.get(title):
            with _opened(file, findings, values=True) as book:
                _fill_in(rows, book[title], formulas, findings)
    return _text(next(iter(sheets.values()), []))


@contextmanager
def _opened(file: Path, findings: Findings, *, values: bool = False) -> Iterator[Any]:
    import openpyxl

    try:
        with file.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in zipfile.ZipFile(stream).infolist()) > LARGEST_UNPACKED:
                cause = f"the workbook unpacks to more than the limit of {LARGEST_UNPACKED // MIB} MiB"
                raise findings.fatal(cause, "Save the sheet as CSV")
            yield openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)
    except InputError:
        raise
    except Exception:  # a damaged workbook makes openpyxl raise errors of any kind
        mend = "Save the sheet as CSV or as .xlsx, or unpack the archive"
        raise findings.fatal("this is a ZIP archive, but no .xlsx workbook that can be read", mend) from None


class _Cells:
    """Reads sheets within one limit for them all, and notes where their formulas are."""

    def __init__(self, findings: Findings) -> None:
        self.formulas: dict[str, dict[int, list[int]]] = {}
        self._findings, self._count = findings, 0

    def rows(self, sheet: Any) -> list[list[str]]:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows: list[list[str]] = []
        width = filled = 0
        for number, cells in enumerate(sheet.iter_rows()):
            row = [_cell(cell.value) for cell in cells]
            while row and not row[-1]:
                row.pop()
            rows.append(row)
            self._count += len(cells) or 1
            width, filled = max(width, len(row)), filled + bool(row)
            if max(self._count, width * filled) > MOST_CELLS:
                cause = f"the workbook has more than the limit of {MOST_CELLS:,} cells"
                raise self._findings.fatal(cause, "Save the sheet as CSV")
            if columns := [column for column, cell in enumerate(cells) if cell.data_type == "f"]:
                self.formulas.setdefault(sheet.title, {})[number] = columns
        return rows


def _fill_in(rows: list[list[str]], sheet: Any, formulas: dict[int, list[int]], findings: Findings) -> None:
    """Put each formula's saved value in its place."""
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows()):
        for column in formulas.get(number, ()):
            cell = cells[column]
            if cell.value is None and cell.data_type == "n":
                mend = "Open the workbook in a spreadsheet program, and save it"
                raise findings.fatal("a formula has no saved value", mend, f"cell {cell.coordinate}")
            rows[number][column] = _cell(cell.value)


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if value == _FIRST_DAY:
        return "24:00"
    return "" if value is None else " ".join(str(value).splitlines()).strip()


def _text(rows: list[list[str]]) -> str:
    width = max(map(len, rows), default=0)
    return csv_text(row and row + [""] * (width - len(row)) for row in rows)
