"""The tables of a run's feeders."""

from collections.abc import Mapping

from gridlane_dso.results.records import DsoResult
from gridlane_dso.view import tables
from gridlane_shared.pages.periods import PeriodTable
from gridlane_shared.pages.table import Table, joined

MOST_ROWS = 500_000
"""A longer table of every bus or branch and period is left to the JSON file. Their extremes are kept."""


def feeder_tables(dsos: Mapping[str, DsoResult]) -> dict[str, Table]:
    """Each table by name, with the rows of all distribution operators."""
    buses = sum(len(one.buses) * dso.horizon.periods for dso in dsos.values() for one in dso.feeders.values())
    each = {name or "feeders": _tables(dso, by_period=buses <= MOST_ROWS) for name, dso in dsos.items()}
    return {
        table: joined("Operator", {name: own[table] for name, own in each.items()})
        for table in next(iter(each.values()), {})
    }


def _tables(dso: DsoResult, *, by_period: bool) -> dict[str, Table]:
    feeders, horizon = dso.feeders, dso.horizon
    buses, branches = tables.bus_table(feeders, horizon), tables.branch_table(feeders, horizon)
    broken, moved = (
        [own for one in feeders.values() for own in getattr(one, kind)] for kind in ("broken", "moved")
    )
    found = {
        "feeders": tables.feeder_table(feeders),
        "feeder_periods": tables.period_table(feeders, horizon).tidy(),
        "feeder_points": tables.point_table(dso.points, horizon).tidy(),
        "feeder_buses": buses.overall(),
        "feeder_branches": branches.overall(),
        "broken_limits": tables.limit_table("Broken limits", broken, horizon),
        "moved_limits": tables.limit_table("Moved limits", moved, horizon),
        "needed": tables.needed_table(dso.needed),
    }
    if by_period and horizon.stated:
        found |= {
            "feeder_voltages": _only(buses, "Bus", "Voltage"),
            "feeder_loadings": _only(branches, "Branch", "Kind", "Loading"),
        }
    return found


def _only(table: PeriodTable, *labels: str) -> Table:
    return table.without(*(own.label for own in table.columns if own.label not in (*labels, "Feeder"))).tidy()
