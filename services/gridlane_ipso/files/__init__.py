"""Reading the grid operator's files: a ``grid.toml`` with its MATPOWER case, or a case alone."""

from gridlane_ipso.files.grid import GridReading, inspect_grid, load_grid

__all__ = ["GridReading", "inspect_grid", "load_grid"]
