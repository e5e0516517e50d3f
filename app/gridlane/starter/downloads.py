"""Tables as others publish them: with headers of their own, columns that overlap, and untidy cells."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.headers import find_header, known_headers
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.table import Columns, Table, header_key, parse_table
from gridlane_shared.reading.text import standard_name

_LONGEST_NAME = 100
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?", re.IGNORECASE)


def likeliest(columns: Columns, headers: Iterable[str]) -> Columns:
    """The columns that are there, each with only the first of its headers that the file has."""
    present = set(map(header_key, headers))
    found = {
        name: [header for header in (name, *others) if header_key(header) in present]
        for name, others in columns.items()
    }
    return {name: own[:1] for name, own in found.items() if own}


def parse_download(text: str, columns: Columns, required: Collection[str], findings: Findings) -> Table:
    """A table in which several headers may fit one column. Marks such as ``NaN`` are emptied."""
    *_, headers = find_header(text, known_headers(columns), required, findings)
    return parse_table(text, likeliest(columns, headers), required, findings).without_missing()


def small_number(text: str) -> float:
    """A coordinate, count or power, with either decimal mark and no grouping; NaN if there is none."""
    plain = unicodedata.normalize("NFKC", text).strip().lstrip("'").replace(",", ".").replace("−", "-")
    value = float(plain) if _NUMBER.fullmatch(plain) else math.nan
    return value if abs(value) <= LARGEST_NUMBER else math.nan


def keyword(text: str) -> str:
    """A code such as ``ELEC``, without its letter case, spaces and punctuation."""
    return header_key(unicodedata.normalize("NFKC", text))


def tidy_name(text: str) -> str:
    """A name that is short, on one line, and no formula to a spreadsheet."""
    printable = "".join(sign if sign.isprintable() else " " for sign in text[: 4 * _LONGEST_NAME])
    return standard_name(" ".join(printable.split()).lstrip("=+-@ ")[:_LONGEST_NAME])


class Names:
    """Hands out each name once. One that is taken gets a number."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = dict.fromkeys(taken, 1)

    def take(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._taken[wanted] += 1
            name = f"{wanted} ({self._taken[wanted]})"
        self._taken[name] = 1
        return name
