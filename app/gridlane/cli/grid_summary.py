"""A grid's own results on the terminal."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridlane.cli import figures
from gridlane.cli.figures import between, heading, largest, numbers
from gridlane.cli.terminal import say, show_columns
from gridlane_ipso.results.records import BindingOutage, GridResult, LineResult, SecurityResult
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Figure, Horizon, by_period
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
        first = heading("Line at its limit", rows, len(security.binding), "dearest")
        columns = {
            first: [own.line_name or own.line for own in shown],
            "After losing": [own.outage_name or own.outage for own in shown],
        }
        show_columns({**columns, **_pulls(shown, horizon)}, text_columns=2)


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
    def only(figures: Iterable[Figure]) -> Floats:
        return result.horizon.array(figures)[:, 0]

    if points := result.points:
        shown = len(points) if len(points) <= figures.ALL_POINTS_UP_TO else figures.POINTS_OF_AN_HOUR
        chosen = [points[row] for row in largest(only(own.price for own in points).round(4), shown)]
        columns: dict[str, Sequence[object]] = {
            heading("Point", shown, len(points), "dearest"): [own.name for own in chosen],
            "Bus": [own.bus for own in chosen],
            "MW": numbers(*only(own.demand_mw for own in chosen)),
            "Price ($/MWh)": numbers(*only(own.price for own in chosen)),
            "Energy": numbers(*only(own.energy for own in chosen)),
            "Congestion": numbers(*only(own.congestion for own in chosen)),
        }
        show_columns(columns)
    buses = [
        result.buses[row] for row in largest(only(own.lmp for own in result.buses).round(4), ROWS_OF_AN_HOUR)
    ]
    first = "Bus" if len(buses) == len(result.buses) else f"Bus (dearest {ROWS_OF_AN_HOUR})"
    columns = {
        first: [own.name or own.bus for own in buses],
        "Load (MW)": numbers(*only(own.load_mw for own in buses) + only(own.charging_mw for own in buses)),
        "Generation (MW)": numbers(*only(own.generation_mw for own in buses)),
        "LMP ($/MWh)": numbers(*only(own.lmp for own in buses)),
    }
    show_columns(columns)


def _show_binding_lines(result: GridResult) -> None:
    horizon, names = result.horizon, {bus.bus: bus.name or bus.bus for bus in result.buses}
    lines = [line for line in result.lines if by_period(line.shadow_price).any()]
    lines.sort(key=lambda line: -by_period(line.shadow_price).sum())
    if not lines:
        say("No line's limit binds" + " in the intact grid" * bool(result.security) + ".")
        return
    shown = lines[: ROWS_OF_A_DAY if horizon.periods > 1 else ROWS_OF_AN_HOUR]
    first = heading("Binding line", len(shown), len(lines), "dearest")
    columns: dict[str, Sequence[object]] = {
        first: [f"{names[own.from_bus]} → {names[own.to_bus]}" for own in shown],
        "Branch": [own.name or own.row for own in shown],
    }
    show_columns({**columns, **_pulls(shown, horizon)})


def _pulls(limits: Sequence[LineResult | BindingOutage], horizon: Horizon) -> dict[str, list[str]]:
    """The columns of limits that bind: the flow, or for how many periods, and the shadow price."""
    prices = horizon.array(own.shadow_price for own in limits)
    spans = {"Shadow price ($/MWh)": [between(row[row != 0] if row.any() else row) for row in prices]}
    if horizon.periods == 1:
        return {"Flow (MW)": numbers(*horizon.array(own.flow_mw for own in limits)[:, 0])} | spans
    return {"Periods": [str(np.count_nonzero(row)) for row in prices]} | spans
