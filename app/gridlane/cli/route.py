"""``gridlane route``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridlane.cli import terminal
from gridlane.cli.assign import PriceTexts, RoadsFile, read_prices
from gridlane.cli.options import AsJson, option
from gridlane.cli.terminal import say, show_table

if TYPE_CHECKING:
    from gridlane_itso.results import RoadResult, RoutePlan


def route(
    roads: RoadsFile,
    origin: Annotated[str, typer.Option("--from", metavar="NODE", help="Where the trip starts.")],
    destination: Annotated[str, typer.Option("--to", metavar="NODE", help="Where it ends.")],
    vehicle: str | None = option("CLASS", "The vehicle class.  [default: the first]"),
    price: PriceTexts = None,
    run: Path | None = option("DIR", "Drive at the flows, prices and tolls of the run saved there."),
    period: int | None = option("N", "On a day: the period of the trip, counted from 1."),
    as_json: AsJson = False,
) -> None:
    """Plan one driver's cheapest route and charging stops."""
    from gridlane_itso.files import load_roads
    from gridlane_itso.service import planning

    model = load_roads(roads)
    terminal.warn(model.warnings)
    prices, traffic = read_prices(price or [], model), _traffic(run, roads) if run else None
    plan = planning.route(
        model, origin, destination, vehicle=vehicle, prices=prices, traffic=traffic, period=period
    )
    if as_json:
        terminal.print_json({"format": 1, **plan.model_dump(mode="json")})
    else:
        _show(plan)


def _traffic(folder: Path, file: Path) -> "RoadResult":
    """The saved flows of the operator that the file is named for, or else of the first."""
    from gridlane.saving.output import read_result
    from gridlane_shared.errors import InputError, Problem

    result = read_result(folder)
    roads = result.others.get(file.stem.partition(".")[2], result.roads)
    if roads is None:
        mend = "Use a folder that `gridlane run --out` wrote; a coordinator never learns the flows"
        raise InputError(Problem("this run holds no road flows", mend, str(folder)))
    return roads


def _show(plan: "RoutePlan") -> None:
    trip = f"{plan.nodes[0]} → {plan.nodes[-1]} by {plan.vehicle}"
    say(f"{trip}: {plan.km:,.1f} km, {plan.minutes:,.1f} minutes, {_dollars(plan.cost)}", "bold")
    electric = plan.waypoints[0].arrival_kwh is not None
    show_table(
        ["Node", "km", "Minutes", *(["Arrives with (kWh)", "Leaves with (kWh)"] if electric else [])],
        [
            [place.node, f"{place.km:,.1f}", f"{place.minutes:,.1f}"]
            + ([f"{place.arrival_kwh:,.2f}", f"{place.departure_kwh:,.2f}"] if electric else [])
            for place in plan.waypoints
        ],
    )
    if plan.stops:
        show_table(
            ["Stop", "Node", "kWh", "Minutes", "Price ($/MWh)", "Fee ($)"],
            [
                [stop.station, plan.nodes[stop.position]]
                + [f"{value:,.2f}" for value in (stop.kwh, stop.minutes, stop.price)]
                + [f"{stop.fee:,.4f}"]
                for stop in plan.stops
            ],
            text_columns=2,
        )
    parts = {"time": plan.time_cost, "energy": plan.energy_cost, "tolls": plan.tolls, "fees": plan.fees}
    terms = " + ".join(f"{_dollars(amount)} {name}" for name, amount in parts.items())
    say(f"Cost: {terms} = {_dollars(plan.cost)}")


def _dollars(amount: float) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.4f}"
