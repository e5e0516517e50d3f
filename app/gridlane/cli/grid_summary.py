"""A grid's own results on the terminal."""

import numpy as np

from gridlane.cli import figures
from gridlane.cli.figures import between, heading, largest, numbers
from gridlane.cli.terminal import say, show_table
from gridlane_ipso.results.records import GridResult, SecurityResult
from gridlane_shared.horizon import Horizon, by_period
from gridlane_shared.reading.findings import count, some

ROWS_OF_AN_HOUR = 15
ROWS_OF_A_DAY = 5


def show(result: GridResult) -> None:
    """Print a dispatch, or why there is none."""
    if result.status != "optimal":
        _show_infeasible(result)
        return
    horizon = result.horizon
    output_mw = horizon.array(generator.output_mw for generator in result.generators).sum(axis=0)
    lmp = horizon.array(bus.lmp for bus in result.buses)
    made = f"{output_mw.sum():,.2f} MW for ${result.cost:,.2f} per hour"
    if horizon.stated:
        made = f"{output_mw.sum() * horizon.period_hours:,.2f} MWh for ${result.cost:,.2f}, over {horizon}"
    say(f"Optimal dispatch: {made}", "bold")
    where = "Market price" if result.price_only else f"LMPs at {len(lmp):,} buses"
    say(f"{where}: {lmp.min():z,.2f} to {lmp.max():z,.2f} $/MWh")
    if result.totals:
        figures.show_totals(result.totals, horizon)
    if horizon.periods > 1:
        load_mw = horizon.array(bus.load_mw for bus in result.buses).sum(axis=0)
        charging_mw = horizon.array(point.demand_mw for point in result.points).sum(axis=0)
        columns = {} if result.price_only else {"Load": load_mw}
        figures.show_periods(horizon, lmp, columns | ({"Charging": charging_mw} if charging_mw.any() else {}))
    else:
        _show_points_and_buses(result)
    show_doubtful_prices(result)
    if not result.price_only:
        _show_binding_lines(result)
    if result.security:
        show_security(result.security, horizon, rows=ROWS_OF_A_DAY)
    figures.show_building(result.built, result.values)
    if result.note:
        say(result.note)


def show_doubtful_prices(result: GridResult) -> None:
    """Say where other prices would fit the same dispatch."""
    points = [point.name for point in result.points if not point.price_unique]
    buses = [bus.name or bus.bus for bus in result.buses if not bus.price_unique and not result.points]
    if points or buses:
        where = f"{'point' if points else 'bus'} {some(points or buses, 3)}"
        say(f"The price is not unique at {where}: other prices fit the same dispatch.", "yellow")


def show_security(security: SecurityResult, horizon: Horizon, rows: int) -> None:
    """Print what the dispatch survives, and the dearest few pairs of a line and an outage."""
    skipped = f"; {security.skipped:,} that would split the grid left out" * bool(security.skipped)
    cost = "" if security.cost is None else f" That costs ${security.cost:,.2f}."
    say(f"Secure against {count(security.outages, 'outage')}{skipped}.{cost}")
    if shown := security.binding[:rows]:
        show_table(
            [
                heading("Line at its limit", rows, len(security.binding), "dearest"),
                "After losing",
                *_binding(horizon),
            ],
            [
                [
                    own.line_name or own.line,
                    own.outage_name or own.outage,
                    *_pull(own.flow_mw, own.shadow_price, horizon),
                ]
                for own in shown
            ],
            text_columns=2,
        )


def _show_infeasible(result: GridResult) -> None:
    amount, surplus, unit = result.shortfall_mw, result.surplus_mw, "MW"
    if result.horizon.stated:
        amount, surplus, unit = result.shortfall_mwh, result.surplus_mwh, "MWh"
    faults = [f"misses this load by {amount - surplus:,.6g} {unit}"] * (
        surplus < amount * (1 - 1e-6) or not surplus
    )
    faults += [f"has a surplus of {surplus:,.6g} {unit} with nowhere to go"] * (surplus > 0)
    say(f"Infeasible: the grid {' and '.join(faults)}", "bold red")
    figures.show_causes(result.causes)


def _show_points_and_buses(result: GridResult) -> None:
    def one(*values: float | list[float]) -> list[float]:
        return [float(by_period(value)[0]) for value in values]

    if points := result.points:
        shown = len(points) if len(points) <= figures.ALL_POINTS_UP_TO else figures.POINTS_OF_AN_HOUR
        chosen = [points[row] for row in largest(np.round(one(*(own.price for own in points)), 4), shown)]
        show_table(
            [
                heading("Point", shown, len(points), "dearest"),
                "Bus",
                "MW",
                "Price ($/MWh)",
                "Energy",
                "Congestion",
            ],
            [
                [own.name, own.bus, *numbers(*one(own.demand_mw, own.price, own.energy, own.congestion))]
                for own in chosen
            ],
        )
    buses = [
        result.buses[row]
        for row in largest(np.round(one(*(own.lmp for own in result.buses)), 4), ROWS_OF_AN_HOUR)
    ]
    first = "Bus" if len(buses) == len(result.buses) else f"Bus (dearest {ROWS_OF_AN_HOUR})"
    show_table(
        [first, "Load (MW)", "Generation (MW)", "LMP ($/MWh)"],
        [
            [
                own.name or own.bus,
                *numbers(sum(one(own.load_mw, own.charging_mw)), *one(own.generation_mw, own.lmp)),
            ]
            for own in buses
        ],
    )


def _show_binding_lines(result: GridResult) -> None:
    horizon, names = result.horizon, {bus.bus: bus.name or bus.bus for bus in result.buses}
    lines = [line for line in result.lines if by_period(line.shadow_price).any()]
    lines.sort(key=lambda line: -by_period(line.shadow_price).sum())
    if not lines:
        say("No line's limit binds" + " in the intact grid" * bool(result.security) + ".")
        return
    rows = ROWS_OF_A_DAY if horizon.periods > 1 else ROWS_OF_AN_HOUR
    show_table(
        [heading("Binding line", rows, len(lines), "dearest"), "Branch", *_binding(horizon)],
        [
            [
                f"{names[own.from_bus]} → {names[own.to_bus]}",
                own.name or own.row,
                *_pull(own.flow_mw, own.shadow_price, horizon),
            ]
            for own in lines[:rows]
        ],
    )


def _binding(horizon: Horizon) -> list[str]:
    return ["Periods" if horizon.periods > 1 else "Flow (MW)", "Shadow price ($/MWh)"]


def _pull(flow_mw: float | list[float], shadow_price: float | list[float], horizon: Horizon) -> list[str]:
    """The cells under `_binding`."""
    prices = by_period(shadow_price)
    if horizon.periods == 1:
        return numbers(by_period(flow_mw)[0], prices[0])
    return [str(np.count_nonzero(prices)), between(prices[prices != 0] if prices.any() else prices)]
