"""The road operator's results: their records, and how they are read from a solution."""

from gridlane_itso.results.records import (
    Charges,
    ChargingRoute,
    DiaryResult,
    LinkResult,
    NodePlace,
    ParkedResult,
    PlaceResult,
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
    "Charges",
    "ChargingRoute",
    "DiaryResult",
    "LinkResult",
    "NodePlace",
    "ParkedResult",
    "PlaceResult",
    "PlannedStop",
    "RoadResult",
    "RoutePlan",
    "SelfishResult",
    "StationResult",
    "Stop",
    "TollRule",
    "Waypoint",
]
