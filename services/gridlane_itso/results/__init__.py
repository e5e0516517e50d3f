"""The road operator's results: their records, and how they are read from a solution."""

from gridlane_itso.results.records import RoadResult, RoutePlan, SelfishResult
from gridlane_itso.tolls import TollRule

__all__ = ["RoadResult", "RoutePlan", "SelfishResult", "TollRule"]
