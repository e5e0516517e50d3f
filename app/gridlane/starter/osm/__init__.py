"""Roads, chargers and trips from an OpenStreetMap extract."""

from gridlane.starter.osm.folder import CREDIT, read_street_map
from gridlane.starter.osm.limits import LIMITS
from gridlane.starter.osm.trips import placed_trips

__all__ = ["CREDIT", "LIMITS", "placed_trips", "read_street_map"]
