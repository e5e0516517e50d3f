"""The grid operator's results: their records, and how they are read from a solution."""

from gridlane_ipso.results.records import (
    BusResult,
    GeneratorResult,
    GridResult,
    LineResult,
    PointResult,
    ReserveMethod,
    ReserveResult,
)

__all__ = [
    "BusResult",
    "GeneratorResult",
    "GridResult",
    "LineResult",
    "PointResult",
    "ReserveMethod",
    "ReserveResult",
]
