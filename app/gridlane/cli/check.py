"""``gridlane check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridlane.cli import options

if TYPE_CHECKING:
    from gridlane.runs.checking import GridSummary, RoadSummary


def check(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A scenario folder, roads.toml, grid.toml or a .m case.")
    ],
    as_json: options.AsJson = False,
) -> None:
    """Report every problem of a scenario, and sum up what was read."""
    from gridlane.cli import terminal
    from gridlane.runs import checking
    from gridlane_shared.errors import InputError
    from gridlane_shared.reading.findings import count

    verdict = checking.check(path)
    terminal.warn(verdict.warnings)
    if as_json:
        terminal.print_json(verdict.model_dump(mode="json"))
    else:
        show_summaries(verdict.roads, verdict.grid)
        for text in verdict.notes:
            terminal.say(text, "dim")
    for problem in verdict.problems:
        terminal.note(f"Error: {problem}", "red")
    if not as_json:
        found = count(len(verdict.problems), "problem") if verdict.problems else "No problems"
        terminal.say(f"{found}, {count(len(verdict.warnings), 'warning')}.", "bold")
    raise typer.Exit(0 if verdict.ok else InputError.exit_status)


def show_summaries(roads: "RoadSummary | None", grid: "GridSummary | None") -> None:
    """Print what was read on each side."""
    from gridlane.cli.terminal import say
    from gridlane_shared.reading.findings import count

    if roads:
        say(f"Roads     {count(roads.nodes, 'node')}, {count(roads.links, 'link')}, {roads.km:,.1f} km")
        if kmh := roads.speed_kmh:
            say(f"Speeds    median {kmh.median:,.1f} km/h, from {kmh.lowest:,.1f} to {kmh.highest:,.1f}")
        say(f"Trips     {roads.trips_per_hour:,.1f} per hour between {count(roads.pairs, 'pair')} of nodes")
        classes = count(roads.vehicle_classes, "class", "classes")
        say(f"Fleet     {classes}, {100 * roads.ev_share:.3g}% electric")
        say(f"Charging  {count(roads.stations, 'station')} on {count(roads.points, 'point')}")
    if grid:
        network = f"{count(grid.buses, 'bus', 'buses')}, {count(grid.branches, 'branch', 'branches')}"
        say(f"Grid      {network}, {count(grid.generators, 'generator')}, {count(grid.points, 'point')}")
        capacity = "unlimited" if grid.capacity_mw is None else f"{grid.capacity_mw:,.6g} MW of"
        say(f"Load      {grid.load_mw:,.6g} MW, against {capacity} capacity")
