"""Finding the line that heads a table, below any titles."""

import csv
from collections import Counter
from collections.abc import Collection, Mapping

from gridlane_shared.errors import InputError
from gridlane_shared.reading.columns import ColumnNames, how_to_choose
from gridlane_shared.reading.findings import Findings, some
from gridlane_shared.reading.moments import is_stamp
from gridlane_shared.reading.numbers import meanings
from gridlane_shared.reading.text import LARGEST_FILE
from gridlane_shared.reading.time_columns import TIME_HEADERS, TIME_WORDS
from gridlane_shared.reading.units import header_key, header_words

SEPARATORS = ",;\t|"
MOST_TITLE_LINES = 50

Header = tuple[int, str, list[str]]
"""The count of lines above a header, the separator, and the headers."""


def likeliest_header(
    text: str, known: Mapping[str, str], required: Collection[str], findings: Findings
) -> Header:
    """The first line with every required header, or else that with most, or else the first of full width."""
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))  # geometry cells can be long
    splits: list[tuple[int, Header]] = []
    for above, line in enumerate(text[:1_000_000].split("\n")[:MOST_TITLE_LINES]):
        for separator in SEPARATORS:
            headers = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            present = {known.get(header_key(header)) for header in set(headers)} - {None}
            if present and present.issuperset(required):
                return above, separator, headers
            splits.append((len(present), (above, separator, headers)))
    shapes = Counter((separator, len(cells)) for _, (_, separator, cells) in splits if len(cells) > 1)
    usual = max(shapes, key=lambda shape: (shapes[shape], shape[1]), default=("", 0))
    most, best = max(splits, key=lambda split: split[0])
    if most and len(best[2]) >= usual[1] - 1:
        return best
    for _, (above, separator, cells) in splits:
        if separator == usual[0] and 2 * sum(map(bool, cells)) > usual[1] and len(cells) >= usual[1] - 1:
            return above, separator, cells
    cause = "no header was found" if text.strip() else "the file is empty"
    raise findings.fatal(cause, f"Start the table with a line that names {', '.join(required)}")


def series_header(lines: list[str], known: ColumnNames) -> tuple[int, str]:
    """Its place among the lines of a series, whose columns may have any names, and the separator."""
    lines, last = lines[:-1][:MOST_TITLE_LINES], lines[-1]
    splits = [(mark, split_cells(line, mark)) for line in lines for mark in [separator_of(line)]]
    for place, (separator, cells) in enumerate(splits):
        if sum(map(bool, cells)) > 1 and not any(map(is_stamp, cells)):
            below = splits[place + 1][1] if place + 1 < len(splits) else split_cells(last, separator)
            is_last = any(map(is_stamp, below)) and len(below) == len(split_cells(last, separator))
            timed = is_last and any(TIME_WORDS.search(header_words(cell)) for cell in cells)
            if timed or any(header_key(cell) in TIME_HEADERS for cell in cells):
                return place, separator
    for place, (separator, cells) in enumerate(splits):
        wide = 1 < len(cells) == len(split_cells(last, separator)) and all(cells[1:2])
        if any(map(known.find, cells)) or (wide and not all_numbers(lines[place], separator)):
            return place, separator
        if all_numbers(lines[place], separator):
            return (place - 1, splits[place - 1][0]) if place else (0, separator)
    return 0, splits[0][0]


def filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than separators, each with its number."""
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_FILE))
    return [pair for pair in enumerate(text.split("\n"), 1) if pair[1].strip(f' "{SEPARATORS}')]


def split_cells(line: str, separator: str) -> list[str]:
    """Those of one line, trimmed."""
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    return [cell.strip() for cell in cells or line.split(separator)]


def separator_of(line: str) -> str:
    """The one that gives most cells. A comma loses a tie, since it may be a decimal mark."""
    return max("\t;|,", key=lambda mark: len(split_cells(line, mark)))


def all_numbers(line: str, separator: str) -> bool:
    """Whether every filled cell is one."""
    return all(meanings(cell) for cell in split_cells(line, separator) if cell)


def lacking(missing: list[str], headers: list[str], findings: Findings, where: str) -> InputError:
    """The error for columns that nothing matches."""
    cause = f"the header lacks {', '.join(missing)}; it has {some(headers, 40)}"
    return findings.fatal(cause, f"Add or rename the column, or add {how_to_choose(missing[0])}", where)
