"""Reading the grid operator's files: a ``grid.toml`` with its case, or a case alone."""

from gridlane_ipso.files.grid import GridReading, inspect_grid, is_case, load_grid

__all__ = ["GridReading", "inspect_grid", "is_case", "load_grid"]
