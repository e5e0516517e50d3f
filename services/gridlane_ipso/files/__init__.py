"""Reading the grid operator's files: a ``grid.toml`` with its case, or a case alone."""

from gridlane_ipso.files.case import Case
from gridlane_ipso.files.forms import AnyPointForm, GridFile, PointForm
from gridlane_ipso.files.grid import GridReading, inspect_grid, is_case, load_grid, open_case
from gridlane_ipso.files.places import read_bus_places
from gridlane_ipso.files.prices import price_grid
from gridlane_ipso.files.records import place_points

__all__ = [
    "AnyPointForm",
    "Case",
    "GridFile",
    "GridReading",
    "PointForm",
    "inspect_grid",
    "is_case",
    "load_grid",
    "open_case",
    "place_points",
    "price_grid",
    "read_bus_places",
]
