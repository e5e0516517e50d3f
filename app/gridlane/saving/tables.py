"""A run or a sweep as tidy tables: what the CSV files hold, and the same as DataFrames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gridlane.results import Costs, Parameter, Result, Sweep
from gridlane_coordinator.results import Round
from gridlane_ipso.view import tables as grid_tables
from gridlane_itso.view import tables as road_tables
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import (
    COUNT,
    DOLLARS,
    FRACTION,
    GAP,
    HOURLY,
    MULTIPLE,
    MW,
    PER_MINUTE,
    PRICE,
    VEHICLES,
    Unit,
)

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = ("points", "rounds", "round_points", "links", "stations", "routes", "buses", "lines", "generators")
NAMES_OF_SWEEP = ("sweep", "sweep_points", "sweep_links")

PARAMETERS: dict[Parameter, tuple[str, Unit]] = {
    "demand_scale": ("Demand scale", MULTIPLE),
    "ev_share": ("EV share", FRACTION),
    "load_scale": ("Load scale", MULTIPLE),
    "value_of_time": ("Value of time", PER_MINUTE),
}


def frames(result: Result | Sweep) -> dict[str, "DataFrame"]:
    """Each table as a DataFrame, under the name and with the headers of its CSV file."""
    from pandas import DataFrame

    return {
        name: DataFrame(table.by_header).astype(
            {column.header: float for column in table.columns if column.unit and None in column.cells}
        )
        for name, table in tables(result).items()
    }


def tables(result: Result | Sweep) -> dict[str, Table]:
    """The tables that have rows, by name."""
    every = _sweep_tables(result) if isinstance(result, Sweep) else _run_tables(result)
    return {name: table for name, table in every.items() if len(table)}


def point_table(result: Result) -> Table:
    """The final price and demand at each point."""
    columns = [
        Column("Point", list(result.prices)),
        Column("Price", list(result.prices.values()), PRICE),
        Column("Demand", [result.demand_mw.get(name) for name in result.prices], MW),
    ]
    return Table("Prices and demand by point", columns)


def sweep_table(sweep: Sweep) -> Table:
    """A row for each value of the parameter, whether or not its run succeeded."""
    runs = sweep.points
    columns = [
        _values(sweep, [run.value for run in runs]),
        Column("Status", [run.status for run in runs]),
        Column("Rounds", [run.rounds for run in runs], COUNT),
        Column("Demand", [sum(run.demand_mw.values()) if run.demand_mw else None for run in runs], MW),
        Column("Missing", [run.missing_mw for run in runs], MW),
        *cost_columns([run.costs for run in runs]),
        Column("Gap", [run.gap for run in runs], GAP),
        Column("Reason", [run.reason for run in runs]),
    ]
    return Table("Runs", columns)


def cost_columns(by_run: Sequence[Costs | None]) -> list[Column]:
    """The total cost and its two parts, for the runs that have them."""
    return [
        Column("Total cost", [costs.total if costs else None for costs in by_run], HOURLY),
        Column("Travel cost", [costs.travel if costs else None for costs in by_run], HOURLY),
        Column("Generation cost", [costs.generation if costs else None for costs in by_run], HOURLY),
    ]


def _run_tables(result: Result) -> dict[str, Table]:
    found = {
        "points": _with_price_parts(point_table(result), result),
        "rounds": _round_table(result.history),
        "round_points": _round_point_table(result.history),
    }
    if roads := result.roads:
        found["links"] = road_tables.link_table(roads)
        found["stations"] = road_tables.station_table(roads)
        found["routes"] = road_tables.route_table(roads.routes)
    if grid := result.grid:
        found["buses"] = grid_tables.bus_table(grid)
        found["lines"] = grid_tables.line_table(grid.lines)
        found["generators"] = grid_tables.generator_table(grid.generators)
    return found


def _with_price_parts(points: Table, result: Result) -> Table:
    """The run's own columns, and then those that only the grid operator has."""
    by_name = {point.name: point for point in result.grid.points} if result.grid else {}
    if not by_name.keys() >= result.prices.keys():
        return points
    own = grid_tables.point_table([by_name[name] for name in result.prices])
    further = [column for column in own.columns if column.header not in points.by_header]
    return replace(points, columns=[*points.columns, *further])


def _round_table(history: tuple[Round, ...]) -> Table:
    held = [step.reserves for step in history]
    columns = [
        Column("Round", [step.round for step in history]),
        Column("Demand", [sum(step.demand_mw.values()) for step in history], MW),
        Column("Mismatch", [step.mismatch_mw for step in history], MW),
        Column("Mismatch", [step.mismatch_price for step in history], PRICE),
        Column("Violation", [step.violation_mw for step in history], MW),
        Column("Bound", [own.bound_mw if own else None for own in held], MW),
        Column("Reserve", [own.total_mw if own else None for own in held], MW),
        Column("Reserve cost", [own.cost if own else None for own in held], DOLLARS),
        Column("Breach", [own.breach if own else None for own in held]),
    ]
    return Table("Rounds", columns)


def _round_point_table(history: tuple[Round, ...]) -> Table:
    pairs = [(step, name) for step in history for name in step.prices]
    columns = [
        Column("Round", [step.round for step, _ in pairs]),
        Column("Point", [name for _, name in pairs]),
        Column("Price", [step.prices[name] for step, name in pairs], PRICE),
        Column("Demand", [step.demand_mw.get(name) for step, name in pairs], MW),
    ]
    return Table("Points by round", columns)


def _sweep_tables(sweep: Sweep) -> dict[str, Table]:
    points = [(run, name) for run in sweep.points for name in run.prices]
    links = [(run, name) for run in sweep.points for name in run.link_flows]
    by_point = [
        _values(sweep, [run.value for run, _ in points]),
        Column("Status", [run.status for run, _ in points]),
        Column("Point", [name for _, name in points]),
        Column("Price", [run.prices[name] for run, name in points], PRICE),
        Column("Demand", [run.demand_mw.get(name) for run, name in points], MW),
    ]
    by_link = [
        _values(sweep, [run.value for run, _ in links]),
        Column("Status", [run.status for run, _ in links]),
        Column("Link", [name for _, name in links]),
        Column("Flow", [run.link_flows[name] for run, name in links], VEHICLES),
    ]
    return {
        "sweep": sweep_table(sweep),
        "sweep_points": Table("Points by run", by_point),
        "sweep_links": Table("Links by run", by_link),
    }


def _values(sweep: Sweep, values: list[float]) -> Column:
    label, unit = PARAMETERS[sweep.parameter]
    return Column(label, values, unit)
