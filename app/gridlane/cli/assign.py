"""``gridlane assign``."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gridlane.cli import terminal
from gridlane.cli.options import AsJson, figure, flag, option
from gridlane.cli.terminal import say, show_columns

if TYPE_CHECKING:
    from gridlane_itso.model import RoadModel
    from gridlane_itso.results import RoadResult
    from gridlane_shared.horizon import Figure

RoadsFile = Annotated[Path, typer.Argument(metavar="ROADS.toml", help="The road operator's file.")]
PriceTexts = Annotated[
    list[str] | None,
    typer.Option(
        "--price",
        metavar="P|POINT=P",
        help="$/MWh at every point or at one, or P1,P2,... by period. May be repeated.  [default: 50]",
    ),
]

_ROWS_SHOWN = 10


def assign(
    roads: RoadsFile,
    objective: Literal["user", "system"] = option(
        "", "The drivers' equilibrium, or the system optimum.", "system"
    ),
    tolls: bool = flag("--tolls", "With user: drivers pay the system optimum's tolls and fees."),
    price: PriceTexts = None,
    gap: float = option("G", "The relative gap to reach.", 1e-10),
    as_json: AsJson = False,
) -> None:
    """Assign trips to routes and charging plans at fixed prices."""
    from gridlane_itso.files import load_roads
    from gridlane_itso.service.assign import assign as solve

    model = load_roads(roads)
    terminal.warn(model.warnings)
    prices = read_prices(price or [], model)
    result = solve(model, objective=objective, tolls=tolls, prices=prices, gap=gap)
    if as_json:
        fields = result.model_dump(mode="json", exclude={"nodes"})
        terminal.print_json({"format": model.horizon.format, **fields})
    else:
        _show(result)
    if not result.converged:
        terminal.note(
            f"The solve ended at a relative gap of {result.relative_gap:.1e}, above {gap:g}.", "red"
        )
        raise typer.Exit(3)


def read_prices(texts: Sequence[str], roads: "RoadModel") -> dict[str, "Figure"]:
    """The prices that ``--price`` sets. One for a point comes before one for all."""
    from gridlane_shared.errors import InputError, Problem

    for_all: dict[str, Figure] = {}
    named: dict[str, Figure] = {}
    for text in texts:
        point, equals, number = text.rpartition("=")
        try:
            price = figure(number, roads.horizon.periods)
        except ValueError:
            mend = "Give $/MWh as a number, such as 50, or as POINT=50"
            raise InputError(Problem(f'"{text}" is no price', mend, where="--price")) from None
        if equals:
            named[point] = price
        else:
            for_all = dict.fromkeys(roads.points, price)
    return for_all | named


def _show(result: "RoadResult") -> None:
    from gridlane_shared.horizon import summed

    horizon = result.horizon
    minutes = f"vehicle-minutes {f'over {horizon}' if horizon.stated else 'per hour'}"
    tolled = "with tolls and fees" if result.selfish else "without tolls"
    title = "System optimum" if result.objective == "system" else f"Drivers' equilibrium {tolled}"
    say(f"{title}: relative gap {result.relative_gap:.1e} in {result.solve_seconds:.2f} s", "bold")
    say(f"Total time: {result.total_minutes:,.2f} {minutes}, worth ${result.travel_cost:,.2f}")
    if selfish := result.selfish:
        anarchy = f"; price of anarchy {selfish.price_of_anarchy:.4f}" if selfish.price_of_anarchy else ""
        say(f"Selfish drivers without tolls: {selfish.total_minutes:,.2f} {minutes}{anarchy}")
    if result.links:
        _show_network(result)
    total_mw = summed(result.demand_mw, horizon)
    if result.demand_mw and horizon.stated:
        peak = f"{total_mw.max():,.2f} MW at {horizon.labels[total_mw.argmax()]}"
        say(f"Charging demand: {total_mw.sum() * horizon.period_hours:,.2f} MWh, with a peak of {peak}")
    elif result.demand_mw:
        say(f"Charging demand: {total_mw[0]:,.2f} MW")
    if result.parked:
        vehicles = sum(group.count for group in result.parked)
        say(f"That includes {vehicles:,.0f} parked vehicles, which charge when their bill is least.")
    if result.note:
        say(result.note)


def _show_network(result: "RoadResult") -> None:
    """The busiest links and stations, in the busiest period."""
    from gridlane.cli.figures import heading, largest

    horizon, links, stations = result.horizon, result.links, result.stations
    period = int(horizon.array(link.flow for link in links).sum(axis=0).argmax())
    if horizon.stated:
        say(f"The busiest period is number {period + 1}, from {horizon.labels[period]}:")

    def busiest(flows: Iterable["Figure"]) -> list[int]:
        return largest(horizon.array(flows)[:, period], _ROWS_SHOWN)

    def now(figures: Iterable["Figure"], decimals: int) -> list[str]:
        return [f"{value:,.{decimals}f}" for value in horizon.array(figures)[:, period]]

    shown = [links[row] for row in busiest(own.flow for own in links)]
    columns = {
        heading("Link", _ROWS_SHOWN, len(links), "busiest"): [f"{own.tail} → {own.head}" for own in shown],
        "Vehicles/h": now((own.flow for own in shown), 1),
        "Minutes": now((own.minutes for own in shown), 2),
        "Toll ($)": now((own.toll for own in shown), 4),
    }
    show_columns(columns)
    if used := [stations[row] for row in busiest(own.flow for own in stations)]:
        columns = {
            heading("Station", _ROWS_SHOWN, len(stations), "busiest"): [own.name for own in used],
            "Stops/h": now((own.flow for own in used), 1),
            "MW": now((own.demand_mw for own in used), 2),
            "Wait (minutes)": now((own.wait_minutes for own in used), 2),
            "Fee ($)": now((own.fee for own in used), 4),
        }
        show_columns(columns)
