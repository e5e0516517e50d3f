"""``gridlane dispatch``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridlane.cli.options import AsJson

if TYPE_CHECKING:
    from gridlane_ipso.results import GridResult

_ROWS_SHOWN = 15


def dispatch(
    grid: Annotated[
        Path, typer.Argument(metavar="GRID.toml|CASE.m", help="The grid operator's file, or a MATPOWER case.")
    ],
    demand: Annotated[
        list[str] | None,
        typer.Option(metavar="POINT=MW", help="Charging demand at a point. May be repeated.  [default: 0]"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest generation for a demand, and its prices."""
    from gridlane.cli import terminal
    from gridlane_ipso.files import load_grid
    from gridlane_ipso.pricing.dispatch import dispatch as solve

    demand_mw = _read_demand(demand or [])
    model = load_grid(grid)
    terminal.warn(model.warnings)
    result = solve(model, demand_mw)
    if as_json:
        terminal.print_json({"format": 1, **result.model_dump(), "lmp": result.lmp, "prices": result.prices})
    elif result.status == "optimal":
        _show(result)
    else:
        terminal.say(f"Infeasible: the grid misses this load by {result.shortfall_mw:,.6g} MW", "bold red")
        for cause in result.causes:
            terminal.say(f"  {cause}")
    if result.status != "optimal":
        raise typer.Exit(3)


def _read_demand(texts: Sequence[str]) -> dict[str, float]:
    from gridlane_shared.errors import InputError, Problem

    demand_mw: dict[str, float] = {}
    for text in texts:
        point, _, number = text.rpartition("=")
        if point in demand_mw:
            raise InputError(Problem(f'"{point}" is given twice', "Give each point once", where="--demand"))
        try:
            demand_mw[point] = float(number if point else "")
        except ValueError:
            mend = "Write POINT=MW, such as Davis=67.8"
            raise InputError(Problem(f'"{text}" is no demand', mend, where="--demand")) from None
    return demand_mw


def _show(result: "GridResult") -> None:
    from gridlane.cli.terminal import say, show_table

    total_mw = sum(generator.output_mw for generator in result.generators)
    prices = [bus.lmp for bus in result.buses]
    say(f"Optimal dispatch: {total_mw:,.2f} MW for ${result.cost:,.2f} per hour", "bold")
    say(f"LMPs at {len(prices):,} buses: {min(prices):z,.2f} to {max(prices):z,.2f} $/MWh")
    if result.points:
        show_table(
            ["Point", "Bus", "MW", "Price ($/MWh)", "Energy", "Congestion"],
            [
                [own.name, own.bus, *_figures(own.demand_mw, own.price, own.energy, own.congestion)]
                for own in result.points
            ],
        )
    few = len(result.buses) <= _ROWS_SHOWN
    buses = result.buses if few else sorted(result.buses, key=lambda bus: -round(bus.lmp, 4))[:_ROWS_SHOWN]
    show_table(
        ["Bus" if few else f"Bus (dearest {_ROWS_SHOWN})", "Load (MW)", "Generation (MW)", "LMP ($/MWh)"],
        [[bus.bus, *_figures(bus.load_mw + bus.charging_mw, bus.generation_mw, bus.lmp)] for bus in buses],
    )
    _show_binding_lines(result)
    if result.note:
        say(result.note)


def _show_binding_lines(result: "GridResult") -> None:
    from gridlane.cli.terminal import say, show_table

    lines = sorted((line for line in result.lines if line.shadow_price), key=lambda line: -line.shadow_price)
    if not lines:
        say("No line's limit binds.")
        return
    part = "" if len(lines) <= _ROWS_SHOWN else f" (dearest {_ROWS_SHOWN} of {len(lines):,})"
    show_table(
        [f"Binding line{part}", "Branch", "Flow (MW)", "Shadow price ($/MWh)"],
        [
            [f"{line.from_bus} → {line.to_bus}", line.row, *_figures(line.flow_mw, line.shadow_price)]
            for line in lines[:_ROWS_SHOWN]
        ],
    )


def _figures(*values: float) -> list[str]:
    return [f"{value:z,.2f}" for value in values]
