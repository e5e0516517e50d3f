"""The road operator's results: their records, and how they are read from a solution."""

from gridlane_itso.results.records import (
    ChargingRoute,
    LinkResult,
    NodePlace,
    PlannedStop,
    RoadResult,
    RoutePlan,
    SelfishResult,
    StationResult,
    Stop,
    Waypoint,
)

__all__ = [
    "ChargingRoute",
    "LinkResult",
    "NodePlace",
    "PlannedStop",
    "RoadResult",
    "RoutePlan",
    "SelfishResult",
    "StationResult",
    "Stop",
    "Waypoint",
]
