"""The distribution operator's results as tables."""

from collections.abc import Mapping, Sequence

from gridlane_dso.results.records import Breach, FeederResult, PointResult
from gridlane_shared.building import UNITS, Built
from gridlane_shared.horizon import Horizon
from gridlane_shared.pages.building import AMOUNT
from gridlane_shared.pages.periods import PeriodTable, Varying, spells
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import KM, MW, MWH, PERCENT, PRICE, Unit

PU = Unit("pu", "pu", 3)
MVA = Unit("MVA", "mva", fine=True)
KV = Unit("kV", "kv", 1, fine=True)
SITE_MW = Unit("MW", "mw", fine=True)
"""A home draws kilowatts."""
PRICE_PARTS = ("supply", "losses", "ratings", "voltage", "connection")

Feeders = Mapping[str, FeederResult]


def feeder_table(feeders: Feeders) -> Table:
    """A row for each feeder, with its extremes."""
    each = feeders.values()
    columns = [
        Column("Feeder", list(feeders)),
        Column("Highest loading", [100 * one.max_loading for one in each], PERCENT),
        Column("Lowest voltage", [one.min_pu for one in each], PU),
        Column("Highest voltage", [one.max_pu for one in each], PU),
        Column("Added losses", [one.added_loss_mwh for one in each], MWH),
        Column("Buses", [len(one.buses) for one in each]),
        Column("Supply", [one.supply for one in each]),
    ]
    return Table("Feeders", columns)


def period_table(feeders: Feeders, horizon: Horizon) -> PeriodTable:
    """Each feeder's power and extremes by period."""
    each = feeders.values()
    columns: list[Column | Varying] = [
        Column("Feeder", list(feeders)),
        Varying("Own load", [one.own_mw for one in each], MW),
        Varying("Charging", [one.charging_mw for one in each], MW),
        Varying("Added import", [one.added_mw for one in each], MW),
        Varying("Highest loading", 100 * horizon.array(one.highest_loading for one in each), PERCENT),
        Varying("Lowest voltage", [one.lowest_pu for one in each], PU),
        Varying("Highest voltage", [one.highest_pu for one in each], PU),
    ]
    return PeriodTable("Feeders by period", horizon, columns)


def point_table(points: Sequence[PointResult], horizon: Horizon) -> PeriodTable:
    """A row for each point, with the parts of its price."""
    columns: list[Column | Varying] = [
        Column("Point", [point.name for point in points]),
        Varying("Price", [point.price for point in points], PRICE),
        *(Varying(part.title(), [getattr(point, part) for point in points], PRICE) for part in PRICE_PARTS),
        Varying("Demand", [point.demand_mw for point in points], SITE_MW, "Highest"),
        Column("Limit", [point.max_mw for point in points], SITE_MW),
        Column("Feeder", [point.feeder for point in points]),
        Column("Bus", [point.bus for point in points]),
    ]
    return PeriodTable("Points on the feeders", horizon, columns)


def bus_table(feeders: Feeders, horizon: Horizon) -> PeriodTable:
    """A row for each bus that a source feeds."""
    buses = [bus for one in feeders.values() for bus in one.buses]
    columns: list[Column | Varying] = [
        Column("Bus", [bus.name for bus in buses]),
        Varying("Voltage", [bus.voltage_pu for bus in buses], PU, "Lowest"),
        Column("From source", [bus.km for bus in buses], KM),
        Column("Level", [bus.kv for bus in buses], KV),
        Column("Feeder", [name for name, one in feeders.items() for _ in one.buses]),
    ]
    return PeriodTable("Buses of the feeders", horizon, columns)


def branch_table(feeders: Feeders, horizon: Horizon, kind: str = "") -> PeriodTable:
    """A row for each line, transformer and switch, or for those of one kind."""
    named = [(name, own) for name, one in feeders.items() for own in one.branches if kind in ("", own.kind)]
    branches = [branch for _, branch in named]
    columns: list[Column | Varying] = [
        Column("Branch", [branch.name for branch in branches]),
        Column("Kind", [branch.kind for branch in branches]),
        Varying("Loading", 100 * horizon.array(branch.loading for branch in branches), PERCENT, "Highest"),
        Column("Rating", [branch.rating_mva for branch in branches], MVA),
        Column("Added", [branch.added_mva for branch in branches], MVA),
        Column("From bus", [branch.ends[0] for branch in branches]),
        Column("To bus", [branch.ends[1] for branch in branches]),
        Column("Feeder", [name for name, _ in named]),
    ]
    note = "Loading is current over rating, with what was added to the rating."
    return PeriodTable("Lines and transformers", horizon, columns, note)


def limit_table(title: str, breaches: Sequence[Breach], horizon: Horizon) -> Table:
    """A row for each limit that is passed."""
    units = [
        "pu" if one.kind.endswith("voltage") else "MW" if one.kind == "connection" else "MVA"
        for one in breaches
    ]
    columns = [
        Column("Kind", [one.kind for one in breaches]),
        Column("Name", [one.name for one in breaches]),
        Column("Worst", [one.worst for one in breaches], Unit("", "", 3, fine=True)),
        Column("Limit", [one.limit for one in breaches], Unit("", "", 3, fine=True)),
        Column("Unit", units),
        Column("When", [spells(horizon, one.periods) for one in breaches]),
        Column("Feeder", [one.feeder for one in breaches]),
    ]
    return Table(title, columns)


def needed_table(needed: Sequence[Built]) -> Table:
    """A row for each upgrade that the demand needs, and that has no price or no room."""
    columns = [
        Column("Kind", [one.kind for one in needed]),
        Column("Name", [one.name for one in needed]),
        Column("Needed", [one.amount for one in needed], AMOUNT),
        Column("Unit", [UNITS[one.kind] for one in needed]),
    ]
    return Table("Upgrades that this demand needs", columns, "The file gives no price or no room for these.")
