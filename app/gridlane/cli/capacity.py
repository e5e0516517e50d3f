"""``gridlane capacity``."""

from collections import Counter
from typing import TYPE_CHECKING

from gridlane.cli import options, terminal
from gridlane.cli.terminal import say, show_table
from gridlane_shared import currency

if TYPE_CHECKING:
    from gridlane.results import Capacity

LIMITS_SHOWN = 5
NOUNS = {
    "point": "point",
    "line": "line",
    "generation": "island",
    "transformer": "transformer",
    "bus": "voltage limit",
}


def capacity(
    folder: options.Folder,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Find the largest fleet that the grid can serve, coordinated and unmanaged, and what stops it.

    Without --out the tables and the report go to a new folder, gridlane-capacity.
    """
    from gridlane.saving import folders
    from gridlane.scenario import load
    from gridlane.studies.capacity import capacity as search

    scenario = load(folder)
    currency.use(scenario)
    terminal.warn(scenario.warnings)
    with folders.named_or_fresh(out, "gridlane-capacity") as out:
        found = search(
            scenario, out=out, force=force, starting=lambda name: terminal.note(f"Solving: {name}", "dim")
        )
    if as_json:
        terminal.print_json(found.model_dump(mode="json"))
    else:
        _show(found)
    terminal.name_report(out, as_json=as_json)


def _show(found: "Capacity") -> None:
    from gridlane.results.capacity import times
    from gridlane.tables.policy_feeders import called
    from gridlane.tables.studies import headrooms
    from gridlane_shared.pages.units import counted, listed

    ways = {"coordinated": found.coordinated, **headrooms(found)}
    say(found.finding, "bold")
    show_table(
        ("Charging", "Largest --demand-scale", "EV trips", "Parked vehicles"),
        [
            (
                name,
                "no limit" if own.scale is None else times(own.scale),
                *("" if count is None else f"{count:,.0f}" for count in (own.ev_trips, own.parked_vehicles)),
            )
            for name, own in ways.items()
        ],
    )
    for name, own in ways.items():
        say(f"{name}: {own.reason}" + " What stops it:" * bool(own.limits))
        for limit in own.limits[:LIMITS_SHOWN]:
            say(f"  {limit.text}")
        if others := Counter(NOUNS[limit.kind] for limit in own.limits[LIMITS_SHOWN:]):
            say(f"  and {listed([counted(count, f'more {noun}') for noun, count in others.items()])}")
    if soonest := found.upgrades[:LIMITS_SHOWN]:
        rows = [
            (
                called(own.feeder, own.kind, own.name),
                times(own.scale, 3),
                f"{own.parked_vehicles:,.0f}",
                "yes" if own.deferred else "no",
            )
            for own in soonest
        ]
        first = f"Full first ({len(rows)} of {len(found.upgrades):,})"
        show_table((first, "Unmanaged\nscale", "Parked\nvehicles", "Coordination\ndefers it"), rows)
    for text in found.notes:
        say(text, "dim")
