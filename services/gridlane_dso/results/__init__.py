"""The distribution operator's own results. They go to its owner and never to a peer."""

from gridlane_dso.results.records import (
    BranchResult,
    Breach,
    BusResult,
    DsoResult,
    FeederResult,
    FeederSummary,
    PointResult,
)

__all__ = ["BranchResult", "Breach", "BusResult", "DsoResult", "FeederResult", "FeederSummary", "PointResult"]
