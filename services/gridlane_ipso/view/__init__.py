"""The grid operator's own view: its day, the parts of each price, binding lines, dispatch and reserves."""

from dataclasses import replace

from gridlane_ipso.results import GridResult, ReserveMethod, ReserveResult
from gridlane_ipso.view import day, lines, maps, outages, prices
from gridlane_ipso.view.names import bus_titles
from gridlane_ipso.view.tables import (
    NUMBERED_GENERATORS,
    SHOWN_IN_FULL,
    SHOWN_ROWS,
    energy_mwh,
    generator_table,
    storage_table,
)
from gridlane_shared import currency
from gridlane_shared.horizon import by_period
from gridlane_shared.pages import building
from gridlane_shared.pages.bars import Bars, Part, bar_chart
from gridlane_shared.pages.canvas import GREEN, PINK
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Notice, Section, Text, owner_page
from gridlane_shared.pages.periods import coverage
from gridlane_shared.pages.points import demand_map, price_map
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.timelines import NOTHING
from gridlane_shared.pages.units import DOLLARS, MW, MWH, PRICE, TONNES, counted, money, terms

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
    if result is None:
        return owner_page("Grid operator", None, "", "")
    with currency.using(result):
        view, covered = section(result, alone=True), coverage([result.horizon])
        return owner_page("Grid operator", view, result.note, covered, mapped=bool(result.lines))


def section(result: GridResult, *, alone: bool = False) -> Section:
    """The view as a part of a page. Unless it is `alone`, that page shows the totals and the periods."""
    blocks: list[Block] = []
    horizon = result.horizon
    if result.status == "infeasible":
        nearest = ["What follows is for the nearest demand that it can serve."] if result.buses else []
        title = f"The grid cannot serve this demand: {_imbalance(result)}"
        blocks.append(Notice(title, [*result.causes, *nearest], "bad"))
    if result.buses:
        blocks.append(Facts([*_facts(result), *(total_facts(result) if alone else [])]))
        if hours := result.period_hours:
            span = f"{min(hours):g} to {max(hours):g}"
            blocks.append(Text(f"Periods stand for {span} hours in all sums and means, but are drawn alike."))
        if alone and horizon.stated:
            blocks += day.charts(result)
            if demand_mw := {point.name: point.demand_mw for point in result.points}:
                blocks += [price_map(result.prices, horizon), demand_map(demand_mw, horizon)]
            blocks += day.storage_chart(result)
        blocks += prices.not_unique(result) if alone else []
        blocks += [*maps.blocks(result), *prices.at_points(result)]
        if not result.price_only:
            blocks += [*prices.at_buses(result), *lines.blocks(result), *outages.blocks(result)]
            blocks += _dispatch(result)
        blocks.append(storage_table(result).overall().largest("Discharge", SHOWN_IN_FULL))
        if alone and (advice := building.blocks(result.built, result.values, horizon)):
            blocks += [Heading("What to build"), *advice]
    if result.reserves:
        blocks += _reserves(result.reserves)
    return Section("Grid", blocks)


def total_facts(result: GridResult) -> list[Fact]:
    """The peak where there are periods, and CO2, curtailment and shed load where there are any."""
    if not (totals := result.totals):
        return []
    peak = Fact("Peak load", MW.amount(totals.peak_mw), "with charging" if result.points else "")
    facts = [peak] if result.horizon.stated else []
    return facts + [
        Fact(label, unit.amount(value), detail)
        for label, unit, value, detail in (
            (
                "CO2",
                TONNES,
                totals.co2_t,
                "of what is bought" if result.price_only else "from all generators",
            ),
            ("Curtailed", MWH, totals.curtailed_mwh, "of wind, sun and the like"),
            ("Shed load", MWH, totals.unserved_mwh, "of the grid's own load"),
        )
        if value >= 100 * NOTHING
    ]


def reserves_by_bus(reserves: ReserveResult) -> list[Block]:
    """Where the reserves are held, as a chart and a table."""
    most_mw = {bus: float(by_period(mw).max()) for bus, mw in reserves.by_bus.items()}
    held = {bus: mw for bus, mw in most_mw.items() if mw >= LEAST_RESERVE_MW}
    if not held:
        return []
    sizes = list(held.values())
    bars = Bars([f"bus {bus}" for bus in held], "buses", "Reserve", FINE_MW, [Part(sizes, colour=PINK)])
    columns = [Column("Bus", list(held)), Column("Reserve", sizes, FINE_MW)]
    table = Table("Buses that hold reserves", columns, setting="half").largest("Reserve", SHOWN_IN_FULL)
    return [bar_chart("Reserves by bus", bars, "The most that each held in the last round."), table]


def _imbalance(result: GridResult) -> str:
    unit, short, surplus = MW, result.shortfall_mw, result.surplus_mw
    if result.horizon.stated:
        unit, short, surplus = MWH, result.shortfall_mwh, result.surplus_mwh
    parts = (
        [f"{unit.amount(short - surplus)} is missing"] if short - surplus >= NOTHING or not surplus else []
    )
    return " and ".join(parts + ([f"{unit.amount(surplus)} has nowhere to go"] if surplus else []))


def _facts(result: GridResult) -> list[Fact]:
    buses, horizon = result.buses, result.horizon
    generation, charging = (
        terms(horizon).drawn.amount(energy_mwh(figures, result).sum())
        for figures in ([bus.generation_mw for bus in buses], [bus.charging_mw for bus in buses])
    )
    lmp = horizon.array(bus.lmp for bus in buses)
    if result.price_only:
        return [
            Fact("Energy cost", money(horizon).amount(result.cost or 0.0), "less what is sold"),
            Fact("Bought", generation, "less what is sold"),
            Fact("Market price", PRICE.span([lmp.min(), lmp.max()]), "for any amount"),
        ]
    facts = [
        Fact("Generation", generation, f"{charging} of it for charging" if result.points else ""),
        Fact("Bus prices", PRICE.span([lmp.min(), lmp.max()]), f"at {counted(len(buses), 'bus', 'buses')}"),
        Fact("Binding lines", f"{len(lines.binding(result)):,}", f"of {counted(len(result.lines), 'line')}"),
    ]
    if result.cost is not None:
        units = counted(len(result.generators), "generator")
        facts.insert(0, Fact("Generation cost", money(horizon).amount(result.cost), f"from {units}"))
    return facts


def _dispatch(result: GridResult) -> list[Block]:
    units, horizon = result.generators, result.horizon
    if not units:
        return []
    buses = bus_titles(result)
    names = [unit.name or f"no. {unit.row} at {buses[unit.bus]}" for unit in units]
    table = generator_table(result).overall().largest("Output", SHOWN_ROWS)
    if any(unit.name or unit.fuel for unit in units):
        table = replace(table, setting="wide")
    if any(unit.name for unit in units):
        named = sorted(table.without("Generator").columns, key=lambda column: column.label != "Name")
        table = replace(table, columns=named, note=table.note.removesuffix(NUMBERED_GENERATORS))
    output = energy_mwh([unit.output_mw for unit in units], result)
    bars = Bars(names, "generators", "Output", terms(horizon).drawn, [Part(output.tolist(), colour=GREEN)])
    return [Heading("Dispatch"), bar_chart("Output by generator", bars), table]


def _reserves(reserves: ReserveResult) -> list[Block]:
    summary = (
        f"For the last round {FINE_MW.amount(by_period(reserves.total_mw).max())} was held, at a cost of "
        f"{DOLLARS.amount(reserves.cost)}, against an imbalance of {FINE_MW.amount(reserves.imbalance_mw)} "
        f"and overloads of {FINE_MW.amount(reserves.overload_mw)}. {RESERVE_METHODS[reserves.method]}"
    )
    if reserves.lower_bound_cost is not None:
        summary += f" No cover can cost less than {DOLLARS.amount(reserves.lower_bound_cost)}."
    return [Heading("Reserves"), Text(summary), *reserves_by_bus(reserves)]
