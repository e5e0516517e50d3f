"""The road operator's results: their records, and how they are read from a solution."""

from gridlane_itso.results.records import (
    ChargingRoute,
    LinkResult,
    NodePlace,
    ParkedResult,
    PlannedStop,
    RoadResult,
    RoutePlan,
    SelfishResult,
    StationResult,
    Stop,
    Waypoint,
)
from gridlane_itso.tolls import TollRule

__all__ = [
    "ChargingRoute",
    "LinkResult",
    "NodePlace",
    "ParkedResult",
    "PlannedStop",
    "RoadResult",
    "RoutePlan",
    "SelfishResult",
    "StationResult",
    "Stop",
    "TollRule",
    "Waypoint",
]
