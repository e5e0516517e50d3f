"""The untidy cells and names of lists that others publish."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.text import standard_name

_LONGEST_NAME = 100
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?", re.IGNORECASE)


def small_number(text: str) -> float:
    """A coordinate, count or power, with either decimal mark and no grouping; NaN if there is none."""
    plain = unicodedata.normalize("NFKC", text).strip().lstrip("'").replace(",", ".").replace("−", "-")
    value = float(plain) if _NUMBER.fullmatch(plain) else math.nan
    return value if abs(value) <= LARGEST_NUMBER else math.nan


def members(value: object) -> dict[str, Any]:
    """A JSON object's members by their names in lower case; none for anything else."""
    return {key.casefold(): item for key, item in value.items()} if isinstance(value, dict) else {}


def member_number(record: dict[str, Any], key: str) -> float:
    """A member as a `small_number`."""
    value = record.get(key)
    return small_number(str(value)) if isinstance(value, str | int | float) else math.nan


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
