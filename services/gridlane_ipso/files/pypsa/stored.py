"""A PyPSA network's tables as they are stored, whether in netCDF or as CSV."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from gridlane_shared.arrays import Floats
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
