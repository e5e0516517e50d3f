"""The grid operator's own view: the parts of each price, binding lines, dispatch and reserves."""

from collections.abc import Sequence
from dataclasses import replace

from gridlane_ipso.results import (
    GeneratorResult,
    GridResult,
    LineResult,
    PointResult,
    ReserveMethod,
    ReserveResult,
)
from gridlane_ipso.view.tables import bus_table, generator_table, line_table, point_table
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import GREEN, ORANGE, PINK, SKY, VERMILION
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Notice, Section, Text, owner_page
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import DOLLARS, HOURLY, MW, PRICE, counted

SHOWN_ROWS = 12
SHOWN_IN_FULL = 200
"""Points, binding lines and reserves are what the view is for, so it lists far more of those."""
LEAST_SHADOW_PRICE = 1e-4
LEAST_RESERVE_MW = 1e-5
FINE_MW = replace(MW, fine=True)
"""Reserves shrink to kilowatts as a run settles."""

RESERVE_METHODS: dict[ReserveMethod, str] = {
    "sampled": "These reserves are sampled: a lower estimate, which may leave some violations uncovered.",
    "exact": "These reserves are exact: the cheapest that cover every violation within the bound.",
    "conservative": "These reserves are conservative: they cover every violation within the bound, "
    "though not always at the least cost.",
}


def page(result: GridResult | None) -> str:
    """The whole HTML of ``/owner``."""
    return owner_page("Grid operator", section(result) if result else None, result.note if result else "")


def section(result: GridResult) -> Section:
    """The view as a part of a page."""
    blocks: list[Block] = []
    if result.status == "infeasible":
        nearest = ["What follows is for the nearest demand that it can serve."] if result.buses else []
        title = f"The grid cannot serve this demand: {MW.amount(result.shortfall_mw)} is missing"
        blocks.append(Notice(title, [*result.causes, *nearest], "bad"))
    if result.buses:
        binding = [line for line in result.lines if line.shadow_price >= LEAST_SHADOW_PRICE]
        binding.sort(key=lambda line: -line.shadow_price)
        blocks += [_facts(result, binding), *_point_prices(result.points), *_bus_prices(result)]
        blocks += [*_lines(result, binding), *_dispatch(result.generators)]
    if result.reserves:
        blocks += _reserves(result.reserves)
    return Section("Grid", blocks)


def reserves_by_bus(reserves: ReserveResult) -> list[Block]:
    """Where the reserves are held, as a chart and a table."""
    held = {bus: mw for bus, mw in reserves.by_bus.items() if mw >= LEAST_RESERVE_MW}
    if not held:
        return []
    sizes = list(held.values())
    bars = Bars([f"bus {bus}" for bus in held], "buses", "Reserve", FINE_MW, [Part(sizes, colour=PINK)])
    columns = [Column("Bus", list(held)), Column("Reserve", sizes, FINE_MW)]
    table = Table("Buses that hold reserves", columns, setting="half").largest("Reserve", SHOWN_IN_FULL)
    return [bar_chart("Reserves by bus", bars, "Those of the last round."), table]


def _facts(result: GridResult, binding: Sequence[LineResult]) -> Facts:
    buses = result.buses
    charging_mw = sum(bus.charging_mw for bus in buses)
    facts = [
        Fact(
            "Generation",
            MW.amount(sum(bus.generation_mw for bus in buses)),
            f"{MW.amount(charging_mw)} of it for charging",
        ),
        Fact(
            "Bus prices", PRICE.span([bus.lmp for bus in buses]), f"at {counted(len(buses), 'bus', 'buses')}"
        ),
        Fact("Binding lines", f"{len(binding):,}", f"of {counted(len(result.lines), 'line')}"),
    ]
    if result.cost is not None:
        units = counted(len(result.generators), "generator")
        facts.insert(0, Fact("Generation cost", HOURLY.amount(result.cost), f"from {units}"))
    return Facts(facts)


def _point_prices(points: Sequence[PointResult]) -> list[Block]:
    if not points:
        return []
    names = [point.name for point in points]
    energy = Part([point.energy for point in points], "Energy", SKY)
    local = [
        Part([point.congestion for point in points], "Congestion", ORANGE),
        Part([point.connection for point in points], "Connection", PINK),
    ]
    return [
        Heading("Prices at the delivery points"),
        bar_chart(
            "What each price is made of",
            Bars(names, "points", "Price", PRICE, [energy, *local]),
            "Energy is the part that all connected buses share.",
        ),
        bar_chart(
            "What the place adds",
            Bars(names, "points", "Added to energy", PRICE, local),
            "Congestion comes from lines at their limits, and connection from a point at its own.",
        ),
        point_table(points).largest("Price", SHOWN_IN_FULL),
    ]


def _bus_prices(result: GridResult) -> list[Block]:
    names = [f"bus {bus.bus}" for bus in result.buses]
    bars = Bars(names, "buses", "LMP", PRICE, [Part([bus.lmp for bus in result.buses])])
    remark = "A bus's locational marginal price (LMP) is the cost of one more MWh there."
    table = bus_table(result).without("Energy", "Reserve").largest("LMP", SHOWN_ROWS)
    return [Heading("Prices at the buses"), bar_chart("Price by bus", bars, remark), table]


def _lines(result: GridResult, binding: Sequence[LineResult]) -> list[Block]:
    if not binding:
        loaded = line_table(result.lines).largest("Loading", SHOWN_ROWS)
        return [Heading("Lines"), Text("No line's limit binds."), replace(loaded, setting="wide")]
    ends = [(line.from_bus, line.to_bus)[:: 1 if line.flow_mw >= 0 else -1] for line in binding]
    shadow_prices = Part([line.shadow_price for line in binding], colour=VERMILION)
    bars = Bars([f"bus {a} → {b}" for a, b in ends], "binding lines", "Shadow price", PRICE, [shadow_prices])
    remark = "What one more MW of a line's limit would save each hour. Arrows follow the power."
    table = replace(line_table(binding), title="Binding lines").without("Loading")
    return [
        Heading("Lines"),
        bar_chart("Shadow prices", bars, remark),
        table.largest("Shadow price", SHOWN_IN_FULL),
    ]


def _dispatch(units: Sequence[GeneratorResult]) -> list[Block]:
    if not units:
        return []
    names = [f"no. {unit.row} at bus {unit.bus}" for unit in units]
    bars = Bars(names, "generators", "Output", MW, [Part([unit.output_mw for unit in units], colour=GREEN)])
    table = generator_table(units).largest("Output", SHOWN_ROWS)
    return [Heading("Dispatch"), bar_chart("Output by generator", bars), table]


def _reserves(reserves: ReserveResult) -> list[Block]:
    summary = (
        f"For the last round {FINE_MW.amount(reserves.total_mw)} was held, at a cost of "
        f"{DOLLARS.amount(reserves.cost)}, against an imbalance of {FINE_MW.amount(reserves.imbalance_mw)} "
        f"and overloads of {FINE_MW.amount(reserves.overload_mw)}. {RESERVE_METHODS[reserves.method]}"
    )
    return [Heading("Reserves"), Text(summary), *reserves_by_bus(reserves)]
