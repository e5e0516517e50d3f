"""The grid operator's results as tables."""

from collections.abc import Sequence

from gridlane_ipso.results import GeneratorResult, GridResult, LineResult, PointResult
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import HOURLY, MW, PERCENT, PRICE


def point_table(points: Sequence[PointResult]) -> Table:
    """A row for each delivery point, with the parts of its price."""
    columns = [
        Column("Point", [point.name for point in points]),
        Column("Price", [point.price for point in points], PRICE),
        Column("Energy", [point.energy for point in points], PRICE),
        Column("Congestion", [point.congestion for point in points], PRICE),
        Column("Connection", [point.connection for point in points], PRICE),
        Column("Demand", [point.demand_mw for point in points], MW),
        Column("Limit", [point.max_mw for point in points], MW),
        Column("Bus", [point.bus for point in points]),
    ]
    return Table("Delivery points", columns)


def bus_table(result: GridResult) -> Table:
    """A row for each bus, with its reserves if any were held."""
    buses, reserves = result.buses, result.reserves
    held_mw = [reserves.by_bus.get(str(bus.bus), 0.0) if reserves else None for bus in buses]
    columns = [
        Column("Bus", [bus.bus for bus in buses]),
        Column("LMP", [bus.lmp for bus in buses], PRICE),
        Column("Energy", [bus.energy for bus in buses], PRICE),
        Column("Congestion", [bus.congestion for bus in buses], PRICE),
        Column("Load", [bus.load_mw for bus in buses], MW),
        Column("Charging", [bus.charging_mw for bus in buses], MW),
        Column("Generation", [bus.generation_mw for bus in buses], MW),
        Column("Reserve", held_mw, MW),
    ]
    return Table("Buses", columns, setting="half")


def line_table(lines: Sequence[LineResult]) -> Table:
    """A row for each line or transformer."""
    columns = [
        Column("Line", [line.row for line in lines]),
        Column("From bus", [line.from_bus for line in lines]),
        Column("To bus", [line.to_bus for line in lines]),
        Column("Shadow price", [line.shadow_price for line in lines], PRICE),
        Column("Flow", [line.flow_mw for line in lines], MW),
        Column("Limit", [line.limit_mw for line in lines], MW),
        Column("Loading", [loading_percent(line) for line in lines], PERCENT),
    ]
    return Table("Lines", columns, "Lines are numbered by their row in the case file.", "half")


def generator_table(generators: Sequence[GeneratorResult]) -> Table:
    """A row for each generator."""
    columns = [
        Column("Generator", [unit.row for unit in generators]),
        Column("Bus", [unit.bus for unit in generators]),
        Column("Output", [unit.output_mw for unit in generators], MW),
        Column("Minimum", [unit.min_mw for unit in generators], MW),
        Column("Maximum", [unit.max_mw for unit in generators], MW),
        Column("Cost", [unit.cost for unit in generators], HOURLY),
    ]
    return Table("Generators", columns, "Generators are numbered by their row in the case file.", "half")


def loading_percent(line: LineResult) -> float | None:
    """How much of its limit a line uses, if it has one."""
    return 100 * abs(line.flow_mw / line.limit_mw) if line.limit_mw else None
