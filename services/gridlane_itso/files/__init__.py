"""Reading the road operator's files: a ``roads.toml`` with the networks and tables that it names."""

from gridlane_itso.files.demand import NO_TRIPS
from gridlane_itso.files.forms import ParkedForm, StationForm
from gridlane_itso.files.gmns import gmns_folder, gmns_tables
from gridlane_itso.files.gmns.facilities import usual_figures
from gridlane_itso.files.network import Network, no_network
from gridlane_itso.files.network_forms import NetworkForm, TripTableForm
from gridlane_itso.files.parked import place_groups
from gridlane_itso.files.roads import RoadReading, inspect_roads, load_roads, place_stations
from gridlane_itso.files.routes import standing
from gridlane_itso.files.sources import read_files
from gridlane_itso.files.units import LengthUnit, TimeUnit, speeds_kmh, unit_doubt

__all__ = [
    "NO_TRIPS",
    "LengthUnit",
    "Network",
    "NetworkForm",
    "ParkedForm",
    "RoadReading",
    "StationForm",
    "TimeUnit",
    "TripTableForm",
    "gmns_folder",
    "gmns_tables",
    "inspect_roads",
    "load_roads",
    "no_network",
    "place_groups",
    "place_stations",
    "read_files",
    "speeds_kmh",
    "standing",
    "unit_doubt",
    "usual_figures",
]
