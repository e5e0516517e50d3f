"""The grid operator's results as tables."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from gridlane_ipso.results.records import BusResult, DcLineResult, GridResult, LineResult, PointResult
from gridlane_ipso.view.names import bus_labels
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure, Horizon
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.table import Column
from gridlane_shared.pages.units import MW, MWH, PERCENT, PRICE, money

NUMBERED_GENERATORS = "Generators are numbered by their row in the case file."
SHOWN_ROWS = 12
SHOWN_IN_FULL = 200
"""Points, binding lines and reserves are what the view is for, so it lists far more of those."""


def point_table(result: GridResult, points: Sequence[PointResult]) -> PeriodTable:
    """A row for each delivery point, with the parts of its price."""
    labels = bus_labels(result)
    columns: list[Column | Varying] = [
        Column("Point", [point.name for point in points]),
        Varying("Price", [point.price for point in points], PRICE),
        Varying("Energy", [point.energy for point in points], PRICE),
        Varying("Congestion", [point.congestion for point in points], PRICE),
        Varying("Connection", [point.connection for point in points], PRICE),
        Varying("Demand", [point.demand_mw for point in points], MW, "Highest"),
        Column("Limit", [point.max_mw for point in points], MW),
        Column("Bus", [labels.get(point.bus, point.bus) for point in points]),
        *_outage_part(points),
        *_uniqueness(points),
    ]
    return _table(result, "Delivery points", columns)


def bus_table(result: GridResult) -> PeriodTable:
    """A row for each bus, with its reserves if any were held, and its shed load if any was shed."""
    buses, reserves = result.buses, result.reserves
    held_mw = [reserves.by_bus.get(bus.name or str(bus.bus), 0.0) if reserves else None for bus in buses]
    columns: list[Column | Varying] = [
        Column("Bus", [bus.name or bus.bus for bus in buses]),
        Varying("LMP", [bus.lmp for bus in buses], PRICE),
        Varying("Energy", [bus.energy for bus in buses], PRICE),
        Varying("Congestion", [bus.congestion for bus in buses], PRICE),
        Varying("Load", [bus.load_mw for bus in buses], MW, "Energy"),
        Varying("Charging", [bus.charging_mw for bus in buses], MW, "Energy"),
        Varying("Generation", [bus.generation_mw for bus in buses], MW, "Energy"),
        Varying("Reserve", held_mw, MW),
        *_outage_part(buses),
    ]
    if result.horizon.stated or any(bus.unserved_mw for bus in buses):
        columns.append(Varying("Unserved", [bus.unserved_mw or 0.0 for bus in buses], MW, "Energy"))
    return _table(result, "Buses", [*columns, *_uniqueness(buses)], setting="half")


def line_table(result: GridResult, lines: Sequence[LineResult]) -> PeriodTable:
    """A row for each line or transformer."""
    columns: list[Column | Varying] = [
        *_line_columns(result, lines),
        Varying("Shadow price", [line.shadow_price for line in lines], PRICE, "Highest"),
        Varying("Flow", [line.flow_mw for line in lines], MW),
        Varying("Limit", [line.limit_mw for line in lines], MW, "Lowest"),
        Varying("Loading", loading_percent(lines, result.horizon), PERCENT, "Highest"),
    ]
    note = "" if any(line.name for line in lines) else "Lines are numbered by their row in the case file."
    return _table(result, "Lines", columns, note, "half")


def generator_table(result: GridResult) -> PeriodTable:
    """A row for each generator, with its name and fuel if the grid has those."""
    units, horizon, labels = result.generators, result.horizon, bus_labels(result)
    columns: list[Column | Varying] = [
        Column("Generator", [unit.row for unit in units]),
        Column("Bus", [labels.get(unit.bus, unit.bus) for unit in units]),
        Varying("Output", [unit.output_mw for unit in units], MW, "Energy"),
        Varying("Minimum", [unit.min_mw for unit in units], MW, "Lowest"),
        Varying("Maximum", [unit.max_mw for unit in units], MW, "Highest"),
        Varying("Cost", [unit.cost for unit in units], money(horizon), "Total"),
        *_if_any("Name", [unit.name for unit in units]),
        *_if_any("Fuel", [unit.fuel for unit in units]),
    ]
    return _table(result, "Generators", columns, NUMBERED_GENERATORS, "half")


def storage_table(result: GridResult) -> PeriodTable:
    """A row for each store."""
    stores, labels = result.storage, bus_labels(result)
    columns: list[Column | Varying] = [
        Column("Store", [store.name for store in stores]),
        Column("Bus", [labels.get(store.bus, store.bus) for store in stores]),
        Varying("Charge", [store.charge_mw for store in stores], MW, "Energy"),
        Varying("Discharge", [store.discharge_mw for store in stores], MW, "Energy"),
        Varying("Level", [store.level_mwh for store in stores], MWH, "Highest"),
        Column("Power", [store.mw for store in stores], MW),
        Column("Capacity", [store.mwh for store in stores], MWH),
    ]
    return _table(result, "Storage", columns, "Power is measured at the store's bus.")


def dc_line_table(result: GridResult) -> PeriodTable:
    """A row for each DC line."""
    lines = result.dc_lines
    columns: list[Column | Varying] = [
        *_line_columns(result, lines),
        Varying("Flow", [line.flow_mw for line in lines], MW),
        Varying("Loss", [line.loss_mw for line in lines], MW, "Energy"),
    ]
    return _table(result, "DC lines", columns, "The flow is what a line takes at its first bus.")


def outage_table(result: GridResult) -> PeriodTable:
    """A row for each line and outage after which that line binds."""
    pairs = result.security.binding if result.security else ()
    columns: list[Column | Varying] = [
        Column("Line", [pair.line_name or pair.line for pair in pairs]),
        Column("Outage", [pair.outage_name or pair.outage for pair in pairs]),
        Varying("Shadow price", [pair.shadow_price for pair in pairs], PRICE, "Highest"),
        Varying("Flow", [pair.flow_mw for pair in pairs], MW),
        Varying("Limit", [pair.limit_mw for pair in pairs], MW, "Lowest"),
    ]
    note = (
        "Each line would be at its emergency rating if the line under Outage were lost. The shadow price is "
        "what one more MW of that rating would save each hour."
    )
    return _table(result, "Lines that bind after an outage", columns, note)


def loading_percent(lines: Sequence[LineResult], horizon: Horizon) -> Floats:
    """How much of its limit each line uses in each period; NaN where it has none."""
    flows = horizon.array(line.flow_mw for line in lines)
    limits = horizon.array(line.limit_mw for line in lines)
    return 100 * np.abs(flows / np.where(limits == 0, np.nan, limits))


def energy_mwh(figures: Sequence[Figure], result: GridResult) -> Floats:
    """Each figure of MW as MWh over the horizon, in which a case may weigh periods unequally."""
    hours = result.period_hours or [result.horizon.period_hours] * result.horizon.periods
    return np.asarray(result.horizon.array(figures) @ hours)


def _table(
    result: GridResult,
    title: str,
    columns: Sequence[Column | Varying],
    note: str = "",
    setting: Literal["wide", "half"] = "wide",
) -> PeriodTable:
    """A day's summed-up columns have longer titles, which need the whole width."""
    setting = "wide" if result.horizon.stated else setting
    return PeriodTable(title, result.horizon, columns, note, setting, result.period_hours)


def _line_columns(result: GridResult, lines: Sequence[LineResult | DcLineResult]) -> list[Column]:
    labels = bus_labels(result)
    return [
        Column("Line", [line.name or line.row for line in lines]),
        Column("From bus", [labels.get(line.from_bus, line.from_bus) for line in lines]),
        Column("To bus", [labels.get(line.to_bus, line.to_bus) for line in lines]),
    ]


def _outage_part(places: Sequence[PointResult | BusResult]) -> list[Varying]:
    """The part of congestion that outages cause, where the grid must survive some."""
    parts = [place.outage_congestion for place in places]
    return [Varying("Outage congestion", parts, PRICE)] if any(part is not None for part in parts) else []


def _uniqueness(places: Sequence[PointResult | BusResult]) -> list[Column]:
    unique = [place.price_unique for place in places]
    return [] if all(unique) else [Column("Price unique", unique)]


def _if_any(label: str, texts: Sequence[str]) -> list[Column]:
    return [Column(label, [text or None for text in texts])] if any(texts) else []
