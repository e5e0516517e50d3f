"""The grid operator's results: their records, and how they are read from a solution."""

from gridlane_ipso.results.records import (
    BindingOutage,
    BusResult,
    DcLineResult,
    GeneratorResult,
    GridResult,
    LineResult,
    PointResult,
    ReserveMethod,
    ReserveResult,
    SecurityResult,
    StoreResult,
    Totals,
)

__all__ = [
    "BindingOutage",
    "BusResult",
    "DcLineResult",
    "GeneratorResult",
    "GridResult",
    "LineResult",
    "PointResult",
    "ReserveMethod",
    "ReserveResult",
    "SecurityResult",
    "StoreResult",
    "Totals",
]
