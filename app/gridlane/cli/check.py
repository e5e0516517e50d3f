"""``gridlane check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridlane.cli import options, terminal
from gridlane.cli.terminal import say

if TYPE_CHECKING:
    from collections.abc import Mapping

    from gridlane.runs.summaries import DiarySummary, FeederCheck, FeederLoad, GridSummary, RoadSummary
    from gridlane_shared.horizon import Horizon


def check(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A scenario folder, one operator's file or a .m case.")
    ],
    as_json: options.AsJson = False,
) -> None:
    """Report every problem of a scenario, and sum up what was read."""
    from gridlane.runs import checking
    from gridlane_shared.errors import InputError
    from gridlane_shared.reading.findings import count

    verdict = checking.check(path)
    terminal.warn(verdict.warnings)
    if as_json:
        terminal.print_json(verdict.model_dump(mode="json"))
    else:
        show_summaries(verdict.roads, verdict.grid, verdict.horizon, verdict.others, verdict.feeders)
        for text in (*verdict.tables, *verdict.notes):
            terminal.say(text, "dim")
    for problem in verdict.problems:
        terminal.note(f"Error: {problem}", "red")
    if not as_json:
        found = count(len(verdict.problems), "problem") if verdict.problems else "No problems"
        terminal.say(f"{found}, {count(len(verdict.warnings), 'warning')}.", "bold")
    raise typer.Exit(0 if verdict.ok else InputError.exit_status)


def show_summaries(
    roads: "RoadSummary | None",
    grid: "GridSummary | None",
    horizon: "Horizon",
    others: "Mapping[str, RoadSummary] | None" = None,
    feeders: "Mapping[str, FeederCheck] | None" = None,
) -> None:
    """Print what was read on each side."""
    from gridlane_shared.reading.findings import count

    at_peak = " at the peak" if horizon.periods > 1 else ""
    if horizon.stated:
        say(f"Time      {horizon}")
    if roads:
        _show_roads(roads, at_peak)
    for name, other in (others or {}).items():
        say(f"Operator  {name}")
        _show_roads(other, at_peak)
    for name, feeder in (feeders or {}).items():
        parts = count(feeder.buses, "bus", "buses"), count(feeder.branches, "branch", "branches")
        say(f"Feeder    {name}: {', '.join(parts)}, {count(feeder.points, 'point')}, fed at {feeder.supply}")
        say(f"          With no charging: {_load_text(feeder.alone)}")
        if load := feeder.unmanaged:
            say(f"          With {load.charging_mw:,.4g} MW of unmanaged charging: {_load_text(load)}")
    if grid and grid.price_only:
        say(f"Grid      only a price, at {count(grid.points, 'point')}")
    elif grid:
        network = f"{count(grid.buses, 'bus', 'buses')}, {count(grid.branches, 'branch', 'branches')}"
        say(f"Grid      {network}, {count(grid.generators, 'generator')}, {count(grid.points, 'point')}")
        capacity = "unlimited" if grid.capacity_mw is None else f"{grid.capacity_mw:,.6g} MW of"
        say(f"Load      {grid.load_mw:,.6g} MW{at_peak}, against {capacity} capacity")


def _load_text(load: "FeederLoad") -> str:
    if load.collapses:
        return "the voltage collapses"
    band = f"{load.min_pu:.3f} to {load.max_pu:.3f} pu"
    return f"imports up to {load.import_mw:,.4g} MW, {band}, loading up to {load.max_loading:.0%}"


def _show_roads(roads: "RoadSummary", at_peak: str) -> None:
    from gridlane_shared.reading.findings import count

    if roads.nodes:
        say(f"Roads     {count(roads.nodes, 'node')}, {count(roads.links, 'link')}, {roads.km:,.1f} km")
        if kmh := roads.speed_kmh:
            say(f"Speeds    median {kmh.median:,.1f} km/h, from {kmh.lowest:,.1f} to {kmh.highest:,.1f}")
        pairs = count(roads.pairs, "pair")
        say(f"Trips     {roads.trips_per_hour:,.1f} per hour{at_peak} between {pairs} of nodes")
        classes = count(roads.vehicle_classes, "class", "classes")
        say(f"Fleet     {classes}, {100 * roads.ev_share:.3g}% electric")
    users = [count(roads.stations, "station")] if roads.nodes else []
    if roads.parked_groups:
        vehicles = count(round(roads.parked_vehicles), "vehicle")
        say(f"Parked    {vehicles}, whose batteries gain {roads.parked_mwh:,.6g} MWh")
        users.append(count(roads.parked_groups, "parked group"))
    if roads.diaries:
        _show_diaries(roads.diaries)
        users.append(count(roads.diaries.diaries, "diary", "diaries"))
    say(f"Charging  {' and '.join(users)} on {count(roads.points, 'point')}")


def _show_diaries(diaries: "DiarySummary") -> None:
    from gridlane_itso.view.diaries import TRIALS_KWH_PER_DAY, TRIALS_PEAK_KW
    from gridlane_shared.reading.findings import count, some

    say(f"Diaries   {count(round(diaries.vehicles), 'vehicle')}. Unmanaged, each draws on average:")
    for figure, (least, most) in (
        (f"{diaries.kwh_per_day:,.1f} kWh a day", TRIALS_KWH_PER_DAY),
        (f"{diaries.peak_kw:,.2f} kW at the peak", TRIALS_PEAK_KW),
    ):
        say(f"          {figure}, where private cars in trials drew {least:g} to {most:g}")
    if exposed := [f"{point} ({number})" for point, number in diaries.exposed_points.items()]:
        points = count(len(exposed), "point")
        say(f"Privacy   So few diaries park at {points} that the MW show when someone is there:")
        say(f"          {some(exposed)}. Give such vehicles a shared point")
