"""A PyPSA network's tables as they are stored, whether in netCDF or as CSV."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.reading.findings import Findings

Cells = NDArray[Any]
"""Numbers, or text as objects."""

MISSING = frozenset(("", "nan", "na", "n/a", "null", "none"))
"""How an empty cell may be written, in small letters."""

MOST_CELLS = 50_000_000
"""The most values that are read from one table."""


@dataclass(frozen=True, eq=False)
class StoredSeries:
    """One attribute by snapshot, for those of a component that have it."""

    names: list[str]
    snapshots: int
    read: Callable[[slice], Floats]
    """Some snapshots' values, with shape (snapshots, names)."""
    findings: Findings
    index: str = ""
    """The header of the column that counts the snapshots, in a CSV table."""


@dataclass(frozen=True, eq=False)
class StoredTable:
    """One component. Columns and series are only read when they are needed."""

    names: list[str]
    findings: Findings
    columns: dict[str, Callable[[], Cells]] = field(default_factory=dict)
    series: dict[str, Callable[[], StoredSeries]] = field(default_factory=dict)
    curves: set[str] = field(default_factory=set)
    """The attributes that are given as piecewise curves."""


@dataclass(frozen=True, eq=False)
class Stored:
    """Tables by PyPSA's list names, such as ``storage_units``, and ``snapshots`` among them."""

    tables: dict[str, StoredTable]
    facts: dict[str, str]
    """The network's own attributes, such as ``pypsa_version``, and its ``crs`` as JSON."""
    findings: Findings
    close: Callable[[], None] = lambda: None

    @property
    def version(self) -> tuple[int, ...]:
        """The release of PyPSA that wrote it. Empty if it does not say."""
        return tuple(map(int, re.findall(r"\d{1,9}", self.facts.get("pypsa_version", ""))[:3]))


def as_numbers(cells: list[str]) -> tuple[Floats, Bools]:
    """Text as numbers, NaN where it is empty, and which cells are no number."""
    known: dict[str, float | None] = {}
    for cell in set(cells):
        try:
            known[cell] = nan if cell.lower() in MISSING else float(cell)
        except ValueError:
            known[cell] = None
    values = [known[cell] for cell in cells]
    return np.array(values, dtype=np.float64), np.array([value is None for value in values], dtype=np.bool_)
