"""``gridlane assign``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from gridlane.cli.options import AsJson

if TYPE_CHECKING:
    from gridlane_itso.results import LinkResult, RoadResult, StationResult

RoadsFile = Annotated[Path, typer.Argument(metavar="ROADS.toml", help="The road operator's file.")]
PriceTexts = Annotated[
    list[str] | None,
    typer.Option(
        "--price",
        metavar="P|POINT=P",
        help="$/MWh at every point, or at one. May be repeated.  [default: 50]",
    ),
]

_Row = TypeVar("_Row", "LinkResult", "StationResult")
_ROWS_SHOWN = 10


def assign(
    roads: RoadsFile,
    objective: Annotated[
        Literal["user", "system"], typer.Option(help="The drivers' equilibrium, or the system optimum.")
    ] = "system",
    tolls: Annotated[
        bool, typer.Option("--tolls", help="With user: drivers pay the system optimum's tolls and fees.")
    ] = False,
    price: PriceTexts = None,
    gap: Annotated[float, typer.Option(metavar="G", help="The relative gap to reach.")] = 1e-10,
    as_json: AsJson = False,
) -> None:
    """Assign trips to routes and charging plans at fixed prices."""
    from gridlane.cli import terminal
    from gridlane_itso.files import load_roads
    from gridlane_itso.service.assign import assign as solve

    model = load_roads(roads)
    terminal.warn(model.warnings)
    prices = read_prices(price or [], model.points)
    result = solve(model, objective=objective, tolls=tolls, prices=prices, gap=gap)
    if as_json:
        terminal.print_json({"format": 1, **result.model_dump(mode="json", exclude={"nodes"})})
    else:
        _show(result)
    if not result.converged:
        terminal.note(
            f"The solve ended at a relative gap of {result.relative_gap:.1e}, above {gap:g}.", "red"
        )
        raise typer.Exit(3)


def read_prices(texts: Sequence[str], points: Sequence[str]) -> dict[str, float]:
    """The prices that ``--price`` sets. One for a point comes before one for all."""
    from gridlane_shared.errors import InputError, Problem

    for_all: dict[str, float] = {}
    named: dict[str, float] = {}
    for text in texts:
        point, equals, number = text.rpartition("=")
        try:
            price = float(number)
        except ValueError:
            mend = "Give $/MWh as a number, such as 50, or as POINT=50"
            raise InputError(Problem(f'"{text}" is no price', mend, where="--price")) from None
        if equals:
            named[point] = price
        else:
            for_all = dict.fromkeys(points, price)
    return for_all | named


def _show(result: "RoadResult") -> None:
    from gridlane.cli.terminal import say, show_table

    tolled = "with tolls and fees" if result.selfish else "without tolls"
    title = "System optimum" if result.objective == "system" else f"Drivers' equilibrium {tolled}"
    say(f"{title}: relative gap {result.relative_gap:.1e} in {result.solve_seconds:.2f} s", "bold")
    say(f"Total time: {result.total_minutes:,.2f} vehicle-minutes per hour, worth ${result.travel_cost:,.2f}")
    if selfish := result.selfish:
        anarchy = f"; price of anarchy {selfish.price_of_anarchy:.4f}" if selfish.price_of_anarchy else ""
        say(f"Selfish drivers without tolls: {selfish.total_minutes:,.2f} vehicle-minutes per hour{anarchy}")
    show_table(
        [_heading("Link", len(result.links)), "Vehicles/h", "Minutes", "Toll ($)"],
        [
            [f"{link.tail} → {link.head}", f"{link.flow:,.1f}", f"{link.minutes:,.2f}", f"{link.toll:,.4f}"]
            for link in _busiest(result.links)
        ],
    )
    if result.stations:
        show_table(
            [_heading("Station", len(result.stations)), "Stops/h", "MW", "Wait (minutes)", "Fee ($)"],
            [
                [
                    own.name,
                    f"{own.flow:,.1f}",
                    f"{own.demand_mw:,.2f}",
                    f"{own.wait_minutes:,.2f}",
                    f"{own.fee:,.4f}",
                ]
                for own in _busiest(result.stations)
            ],
        )
        say(f"Charging demand: {sum(result.demand_mw.values()):,.2f} MW")
    if result.note:
        say(result.note)


def _heading(name: str, count: int) -> str:
    return name if count <= _ROWS_SHOWN else f"{name} (busiest {_ROWS_SHOWN} of {count:,})"


def _busiest(rows: Sequence[_Row]) -> Sequence[_Row]:
    return rows if len(rows) <= _ROWS_SHOWN else sorted(rows, key=lambda row: -row.flow)[:_ROWS_SHOWN]
