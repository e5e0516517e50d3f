"""The feeders' results on the terminal."""

from gridlane.cli.figures import LISTED, heading, show_causes
from gridlane.cli.terminal import say, show_table
from gridlane_dso.results.records import DsoResult
from gridlane_dso.view.network import by_stress
from gridlane_dso.view.tables import PU
from gridlane_shared.pages.units import MWH, counted

SHOWN_FEEDERS = 5


def show(result: DsoResult) -> None:
    """Print the feeders that are strained most, and the limits that are passed."""
    rows = [
        (
            name,
            f"{one.max_loading:.1%}" if any(own.rating_mva for own in one.branches) else "no ratings",
            f"{PU.number(one.min_pu)} to {PU.number(one.max_pu)}",
            MWH.number(one.added_loss_mwh),
        )
        for name in by_stress(result.feeders)[:SHOWN_FEEDERS]
        if (one := result.feeders[name])
    ]
    first = heading("Feeder", SHOWN_FEEDERS, len(result.feeders), "tightest")
    show_table([first, "Highest loading", "Voltage (pu)", "Added losses (MWh)"], rows)
    if moved := [breach for one in result.feeders.values() for breach in one.moved]:
        count = counted(len(moved), "limit is", "limits are")
        say(f"{count} broken with no charging, and moved to that level, such as {moved[0]}.", "yellow")
    show_broken(result)


def show_broken(result: DsoResult) -> None:
    """Print the first few limits that the charging passes."""
    broken = [breach for one in result.feeders.values() for breach in one.broken]
    show_causes([f"Feeder {breach.feeder} passes a limit: {breach}" for breach in broken], LISTED)
