"""Reading the road operator's files: a ``roads.toml`` with the networks and tables that it names."""

from gridlane_itso.files.network import Network
from gridlane_itso.files.roads import RoadReading, inspect_roads, load_roads

__all__ = ["Network", "RoadReading", "inspect_roads", "load_roads"]
