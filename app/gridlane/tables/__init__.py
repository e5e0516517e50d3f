"""Results as tidy tables: what the CSV files hold, and the same as DataFrames."""

from typing import TYPE_CHECKING

from gridlane.results import Capacity, Comparison, Saved, Sweep
from gridlane.tables.runs import dispatch_tables, run_tables
from gridlane.tables.studies import capacity_tables, comparison_tables
from gridlane.tables.sweeps import sweep_tables
from gridlane_ipso.results import GridResult
from gridlane_shared.pages.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = (
    *("points", "periods", "rounds", "round_points"),
    *("links", "stations", "routes", "parked", "places", "place_periods"),
    *("buses", "lines", "generators", "storage", "dc_lines", "outages"),
    *("feeders", "feeder_periods", "feeder_points", "feeder_buses", "feeder_branches"),
    *("feeder_voltages", "feeder_loadings", "broken_limits", "moved_limits"),
    *("built", "needed", "values"),
)
NAMES_OF_SWEEP = ("sweep", "sweep_points", "sweep_links")
NAMES_OF_COMPARISON = (
    "policies",
    "policy_periods",
    "policy_points",
    "payments",
    "policy_built",
    "policy_generators",
    "policy_feeders",
    "policy_upgrades",
    "policy_dates",
)
NAMES_OF_CAPACITY = ("capacity", "capacity_limits", "capacity_periods", "capacity_upgrades")


def frames(result: Saved | GridResult) -> dict[str, "DataFrame"]:
    """Each table as a DataFrame, under the name and with the headers of its CSV file."""
    from pandas import DataFrame

    return {
        name: DataFrame(table.by_header).astype(
            {column.header: float for column in table.columns if column.unit and None in column.cells}
        )
        for name, table in tables(result).items()
    }


def tables(result: Saved | GridResult) -> dict[str, Table]:
    """The tables that have rows, by name."""
    match result:
        case GridResult():
            every = dispatch_tables(result)
        case Sweep():
            every = sweep_tables(result)
        case Comparison():
            every = comparison_tables(result)
        case Capacity():
            every = capacity_tables(result)
        case _:
            every = run_tables(result)
    return {name: table for name, table in every.items() if len(table)}
