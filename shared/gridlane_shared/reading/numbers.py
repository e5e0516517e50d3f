"""Numbers as spreadsheets write them in any locale. A spelling with two meanings is never guessed."""

import math
import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

LARGEST_NUMBER = 1e12
"""No quantity in a file is larger in size, which keeps every product of them finite."""

SMALLEST_SIZE = 1e-12
"""A quantity that others are divided by, such as a capacity, counts as zero below this."""

BLANKS = frozenset(("", "null", "NULL", "NA", "N/A", "n/a", "None", "NaN", "nan", "NAN", "(null)", "<NA>"))
"""What programs write where there is no value."""


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{group} '’\xa0\u202f][0-9]{{3}})++|[0-9]*+"
    return re.compile(rf"([-+−]?)({whole})(?:[{mark}]([0-9]*+))?([eE][-+]?[0-9]++)?")


_SPELLINGS: dict[Mark, re.Pattern[str]] = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_NOT_DIGIT = re.compile("[^0-9]")


def meanings(text: str) -> dict[Mark, float]:
    """The value of a cell under each decimal mark with which it is a number."""
    found: dict[Mark, float] = {}
    for mark, spelling in _SPELLINGS.items():
        parts = spelling.fullmatch(text if text.isascii() else text.translate(_FULL_WIDTH))
        if parts and (parts[2] or parts[3]):
            size = float(f"{_NOT_DIGIT.sub('', parts[2])}.{parts[3] or ''}{parts[4] or ''}")
            found[mark] = -size if parts[1] in ("-", "−") else size
    return found


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks that some cell proves, because it is a number with that mark alone."""
    readings = (meanings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def plain_number(text: str) -> float:
    """A number with a decimal point and no grouping, or NaN."""
    try:
        return float(text)
    except ValueError:
        return math.nan
