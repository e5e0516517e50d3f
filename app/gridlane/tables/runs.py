"""The tables of a run, and of a dispatch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from gridlane.results import Result
from gridlane.tables.feeders import feeder_tables
from gridlane_ipso.results import GridResult
from gridlane_ipso.view import tables as grid_tables
from gridlane_itso.results import RoadResult
from gridlane_itso.view import diaries
from gridlane_itso.view import tables as road_tables
from gridlane_shared.building import Built, Value
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.building import built_table, value_table
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.table import Column, Table, joined
from gridlane_shared.pages.units import COUNT, DOLLARS, MW, PRICE, terms

T = TypeVar("T")

MOST_ROUND_ROWS = 1_000_000
"""A longer table of every round, point and period would fit no spreadsheet, and is left to the JSON file."""


def road_results(result: Result) -> Mapping[str, RoadResult]:
    """Each road operator's own results, by its name."""
    return named(result.operators)


def named(by_operator: Mapping[str, T]) -> dict[str, T]:
    """The same, with a name too for the operator of ``roads.toml``."""
    first = "roads.toml" if "roads" in by_operator else "roads"
    return {name or first: own for name, own in by_operator.items()}


def point_table(result: Result) -> PeriodTable:
    """The final price and demand at each point."""
    columns: list[Column | Varying] = [
        Column("Point", list(result.prices)),
        Varying("Price", list(result.prices.values()), PRICE),
        Varying("Demand", [result.demand_mw.get(name) for name in result.prices], MW, "Energy"),
    ]
    return PeriodTable("Prices and demand by point", result.horizon, columns)


def dispatch_tables(grid: GridResult) -> dict[str, Table]:
    """Every table of a dispatch, by name."""
    own = _grid_tables(grid) | _period_table(grid.horizon, _grid_totals(grid))
    return own | _building_tables(grid.built, grid.values, grid.horizon)


def run_tables(result: Result) -> dict[str, Table]:
    """Every table of a run, by name."""
    found = _grid_tables(result.grid) if result.grid else {}
    found.pop("points", None)
    return {
        "points": _with_price_parts(point_table(result), result).tidy(),
        **_period_table(result.horizon, _run_totals(result)),
        "rounds": _round_table(result),
        **_round_point_table(result),
        **_road_tables(road_results(result)),
        **found,
        **feeder_tables(result.dsos),
        **_building_tables(result.built, result.values, result.horizon),
    }


def _building_tables(built: Sequence[Built], values: Sequence[Value], horizon: Horizon) -> dict[str, Table]:
    return {"built": built_table(built, horizon), "values": value_table(values, horizon)}


def _road_tables(operators: Mapping[str, RoadResult]) -> dict[str, Table]:
    makers: dict[str, Callable[[RoadResult], Table]] = {
        "links": lambda roads: road_tables.link_table(roads).tidy(),
        "stations": lambda roads: road_tables.station_table(roads).tidy(),
        "routes": lambda roads: road_tables.route_table(roads.routes, roads.horizon),
        "parked": lambda roads: road_tables.parked_table(roads).tidy(),
        "places": diaries.place_table,
        "place_periods": lambda roads: diaries.place_period_table(roads).tidy(),
    }
    return {
        name: joined("Operator", {operator: make(roads) for operator, roads in operators.items()})
        for name, make in makers.items()
        if operators
    }


def _grid_tables(grid: GridResult) -> dict[str, Table]:
    return {
        "points": grid_tables.point_table(grid, grid.points).tidy(),
        "buses": grid_tables.bus_table(grid).tidy(),
        "lines": grid_tables.line_table(grid, grid.lines).tidy(),
        "generators": grid_tables.generator_table(grid).tidy(),
        "storage": grid_tables.storage_table(grid).tidy(),
        "dc_lines": grid_tables.dc_line_table(grid).tidy(),
        "outages": grid_tables.outage_table(grid).tidy(),
    }


def _period_table(horizon: Horizon, totals: Sequence[Varying]) -> dict[str, Table]:
    return {"periods": PeriodTable("Periods", horizon, totals).tidy()} if horizon.stated and totals else {}


def _run_totals(result: Result) -> list[Varying]:
    own = _grid_totals(result.grid) if result.grid else []
    if not result.prices:
        return own
    prices = result.horizon.array(result.prices.values())
    return [
        Varying("Charging", result.charging_mw[None], MW),
        Varying("Lowest price", prices.min(axis=0)[None], PRICE),
        Varying("Highest price", prices.max(axis=0)[None], PRICE),
        *(column for column in own if column.label != "Charging"),
    ]


def _grid_totals(grid: GridResult) -> list[Varying]:
    figures = {
        "Charging": [bus.charging_mw for bus in grid.buses],
        "Load": [bus.load_mw for bus in grid.buses],
        "Generation": [unit.output_mw for unit in grid.generators],
        "Storage charge": [store.charge_mw for store in grid.storage],
        "Storage discharge": [store.discharge_mw for store in grid.storage],
        "Unserved": [bus.unserved_mw or 0.0 for bus in grid.buses],
    }
    totals = {label: grid.horizon.array(each).sum(axis=0) for label, each in figures.items()}
    weights = [Varying("Hours", [list(grid.period_hours)], COUNT)] if grid.period_hours else []
    return [Varying(label, total[None], MW) for label, total in totals.items() if grid.buses] + weights


def _with_price_parts(points: PeriodTable, result: Result) -> PeriodTable:
    """The run's own columns, and then those that only the grid has, which are empty for points on feeders."""
    if not result.grid or not result.grid.points:
        return points
    own, known = grid_tables.point_table(result.grid, result.grid.points), {c.label for c in points.columns}
    index = {point.name: row for row, point in enumerate(result.grid.points)}
    rows = [index.get(name) for name in result.prices]

    def picked(cells: Sequence[T]) -> list[T | None]:
        return [None if row is None else cells[row] for row in rows]

    parts = [
        replace(c, cells=picked(c.cells))
        if isinstance(c, Column)
        else replace(c, figures=picked(list(c.figures)))
        for c in own.columns
        if c.label not in known
    ]
    return replace(points, columns=[*points.columns, *parts])


def _round_table(result: Result) -> Table:
    history, horizon = result.history, result.horizon
    held = [step.reserves for step in history]
    columns = [
        Column("Round", [step.round for step in history]),
        Column(
            "Demand",
            [float(step.charging_mw.sum()) * horizon.period_hours for step in history],
            terms(horizon).drawn,
        ),
        Column("Mismatch", [step.mismatch_mw for step in history], MW),
        Column("Mismatch", [step.mismatch_price for step in history], PRICE),
        Column("Violation", [step.violation_mw for step in history], MW),
        Column("Bound", [own.bound_mw if own else None for own in held], MW),
        Column("Reserve", [own.total_mw if own else None for own in held], MW),
        Column("Reserve cost", [own.cost if own else None for own in held], DOLLARS),
        Column("Breach", [own.breach if own else None for own in held]),
    ]
    return Table("Rounds", columns)


def _round_point_table(result: Result) -> dict[str, Table]:
    pairs = [(step, name) for step in result.history for name in step.prices]
    if result.horizon.stated and len(pairs) * result.horizon.periods > MOST_ROUND_ROWS:
        return {}
    columns: list[Column | Varying] = [
        Column("Round", [step.round for step, _ in pairs]),
        Column("Point", [name for _, name in pairs]),
        Varying("Price", [step.prices[name] for step, name in pairs], PRICE),
        Varying("Demand", [step.demand_mw.get(name) for step, name in pairs], MW),
    ]
    return {"round_points": PeriodTable("Points by round", result.horizon, columns).tidy()}
