"""The grid operator's results as tables."""

from collections.abc import Sequence

import numpy as np

from gridlane_ipso.results import GridResult, LineResult, PointResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.periods import PeriodTable, Varying, matrix
from gridlane_shared.pages.table import Column
from gridlane_shared.pages.units import MW, MWH, PERCENT, PRICE, money

SHOWN_ROWS = 12
SHOWN_IN_FULL = 200
"""Points, binding lines and reserves are what the view is for, so it lists far more of those."""


def point_table(points: Sequence[PointResult], horizon: Horizon) -> PeriodTable:
    """A row for each delivery point, with the parts of its price."""
    columns: list[Column | Varying] = [
        Column("Point", [point.name for point in points]),
        Varying("Price", [point.price for point in points], PRICE),
        Varying("Energy", [point.energy for point in points], PRICE),
        Varying("Congestion", [point.congestion for point in points], PRICE),
        Varying("Connection", [point.connection for point in points], PRICE),
        Varying("Demand", [point.demand_mw for point in points], MW, "Highest"),
        Column("Limit", [point.max_mw for point in points], MW),
        Column("Bus", [point.bus for point in points]),
    ]
    return PeriodTable("Delivery points", horizon, columns)


def bus_table(result: GridResult) -> PeriodTable:
    """A row for each bus, with its reserves if any were held, and its shed load if any was shed."""
    buses, reserves = result.buses, result.reserves
    held_mw = [reserves.by_bus.get(str(bus.bus), 0.0) if reserves else None for bus in buses]
    columns: list[Column | Varying] = [
        Column("Bus", [bus.bus for bus in buses]),
        Varying("LMP", [bus.lmp for bus in buses], PRICE),
        Varying("Energy", [bus.energy for bus in buses], PRICE),
        Varying("Congestion", [bus.congestion for bus in buses], PRICE),
        Varying("Load", [bus.load_mw for bus in buses], MW, "Energy"),
        Varying("Charging", [bus.charging_mw for bus in buses], MW, "Energy"),
        Varying("Generation", [bus.generation_mw for bus in buses], MW, "Energy"),
        Column("Reserve", held_mw, MW),
    ]
    if result.horizon.stated or any(bus.unserved_mw for bus in buses):
        columns.append(Varying("Unserved", [bus.unserved_mw or 0.0 for bus in buses], MW, "Energy"))
    return PeriodTable("Buses", result.horizon, columns, setting="half")


def line_table(lines: Sequence[LineResult], horizon: Horizon) -> PeriodTable:
    """A row for each line or transformer."""
    columns: list[Column | Varying] = [
        Column("Line", [line.row for line in lines]),
        Column("From bus", [line.from_bus for line in lines]),
        Column("To bus", [line.to_bus for line in lines]),
        Varying("Shadow price", [line.shadow_price for line in lines], PRICE, "Highest"),
        Varying("Flow", [line.flow_mw for line in lines], MW),
        Varying("Limit", [line.limit_mw for line in lines], MW, "Lowest"),
        Varying("Loading", loading_percent(lines, horizon), PERCENT, "Highest"),
    ]
    return PeriodTable("Lines", horizon, columns, "Lines are numbered by their row in the case file.", "half")


def generator_table(result: GridResult) -> PeriodTable:
    """A row for each generator, with its name and fuel if the grid has those."""
    units, horizon = result.generators, result.horizon
    columns: list[Column | Varying] = [
        Column("Generator", [unit.row for unit in units]),
        Column("Bus", [unit.bus for unit in units]),
        Varying("Output", [unit.output_mw for unit in units], MW, "Energy"),
        Varying("Minimum", [unit.min_mw for unit in units], MW, "Lowest"),
        Varying("Maximum", [unit.max_mw for unit in units], MW, "Highest"),
        Varying("Cost", [unit.cost for unit in units], money(horizon), "Total"),
        *_if_any("Name", [unit.name for unit in units]),
        *_if_any("Fuel", [unit.fuel for unit in units]),
    ]
    note = "Generators are numbered by their row in the case file."
    return PeriodTable("Generators", horizon, columns, note, "half")


def storage_table(result: GridResult) -> PeriodTable:
    """A row for each store."""
    stores = result.storage
    columns: list[Column | Varying] = [
        Column("Store", [store.name for store in stores]),
        Column("Bus", [store.bus for store in stores]),
        Varying("Charge", [store.charge_mw for store in stores], MW, "Energy"),
        Varying("Discharge", [store.discharge_mw for store in stores], MW, "Energy"),
        Varying("Level", [store.level_mwh for store in stores], MWH, "Highest"),
        Column("Power", [store.mw for store in stores], MW),
        Column("Capacity", [store.mwh for store in stores], MWH),
    ]
    return PeriodTable("Storage", result.horizon, columns, "Power is measured at the store's bus.")


def dc_line_table(result: GridResult) -> PeriodTable:
    """A row for each DC line."""
    lines = result.dc_lines
    columns: list[Column | Varying] = [
        Column("Line", [line.row for line in lines]),
        Column("From bus", [line.from_bus for line in lines]),
        Column("To bus", [line.to_bus for line in lines]),
        Varying("Flow", [line.flow_mw for line in lines], MW),
        Varying("Loss", [line.loss_mw for line in lines], MW, "Energy"),
    ]
    return PeriodTable("DC lines", result.horizon, columns, "The flow is what a line takes at its first bus.")


def loading_percent(lines: Sequence[LineResult], horizon: Horizon) -> Floats:
    """How much of its limit each line uses in each period; NaN where it has none."""
    flows = matrix([line.flow_mw for line in lines], horizon)
    limits = matrix([line.limit_mw for line in lines], horizon)
    return 100 * np.abs(flows / np.where(limits == 0, np.nan, limits))


def _if_any(label: str, texts: Sequence[str]) -> list[Column]:
    return [Column(label, [text or None for text in texts])] if any(texts) else []
