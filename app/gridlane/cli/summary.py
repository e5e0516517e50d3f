"""A run's result on the terminal, from the answer down to the detail."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridlane.cli.terminal import note, print_json, say, show_table
from gridlane.results import Result
from gridlane_coordinator.results import Round, Status
from gridlane_shared.errors import GridlaneError

STYLES: dict[Status, str] = {
    "optimal": "bold green",
    "oscillating": "bold yellow",
    "not_converged": "bold yellow",
    "infeasible": "bold red",
}
SHOWN_ROUNDS = 12


def present(result: Result, out: Path | None, *, as_json: bool) -> int:
    """Print a result, and return the exit status that goes with it."""
    if as_json:
        print_json(brief(result))
    else:
        headline(result)
        show_swing(result)
        show_reserves(result.history)
        show_details(result)
    if out is not None:
        from gridlane.saving.output import REPORT_FILE

        (note if as_json else say)(f"Report: {out / REPORT_FILE}")
    return 0 if result.status == "optimal" else GridlaneError.exit_status


def brief(result: Result) -> dict[str, Any]:
    """What ``--json`` prints: ``result.json`` without the operators' long tables."""
    from gridlane.saving.output import document

    return {key: value for key, value in document(result).items() if key not in ("roads", "grid")}


def headline(result: Result) -> None:
    """Print the status and its reason."""
    rounds = f" after {result.rounds} round{'s' * (result.rounds != 1)}" if result.rounds else ""
    say(f"{result.scheme}: {result.status}{rounds}", STYLES[result.status])
    say(result.reason)


def show_swing(result: Result) -> None:
    """Print the price that swings most, if prices oscillate."""
    if result.cycle:
        seen = {
            name: [played.prices[name] for played in result.history[-result.cycle :]]
            for name in result.prices
        }
        name = max(seen, key=lambda name: max(seen[name]) - min(seen[name]))
        say(f"The price at {name} swings between ${min(seen[name]):,.2f} and ${max(seen[name]):,.2f}/MWh.")


def show_reserves(history: Sequence[Round], shown: int = SHOWN_ROUNDS) -> None:
    """Print the reserves of some rounds, more closely spaced at the start, and every breach."""
    held = [(played, played.reserves) for played in history if played.reserves]
    if not held:
        return
    picked = sorted({round(len(held) ** (place / (shown - 1))) - 1 for place in range(shown)})
    show_table(
        ("Round", "Violation (MW)", "Bound (MW)", "Reserves (MW)", "Reserve cost ($)"),
        [
            (
                played.round,
                *(f"{x:,.2f}" for x in (played.violation_mw, own.bound_mw, own.total_mw, own.cost)),
            )
            for played, own in (held[place] for place in picked)
        ],
        text_columns=0,
    )
    breaches = [str(played.round) for played, own in held if own.breach]
    if breaches:
        listed = ", ".join(breaches[:SHOWN_ROUNDS]) + ", ..." * (len(breaches) > SHOWN_ROUNDS)
        say(f"The violation breached its bound in {len(breaches)} of {len(held)} rounds: {listed}", "yellow")
    else:
        say("No round's violation breached its bound.")


def show_details(result: Result) -> None:
    """Print prices, MW and whatever the operators' own results add; for an infeasible run, the causes."""
    if result.status == "infeasible":
        for cause in result.grid.causes if result.grid else ():
            say(f"  {cause}")
    else:
        _show_prices(result)
        _show_owned(result)
    for text in result.notes:
        say(text, "dim")


def _show_prices(result: Result) -> None:
    rows = [
        (name, f"{price:,.2f}", f"{result.demand_mw[name]:,.2f}") for name, price in result.prices.items()
    ]
    if rows:
        total = ("Total", "", f"{sum(result.demand_mw.values()):,.2f}")
        show_table(("Point", "Price ($/MWh)", "Demand (MW)"), [*rows, total])


def _show_owned(result: Result) -> None:
    if costs := result.costs:
        parts = f"${costs.travel:,.2f} travel + ${costs.generation:,.2f} generation"
        say(f"Cost per hour: {parts} = ${costs.total:,.2f}")
    if roads := result.roads:
        toll = max((link.toll for link in roads.links), default=0.0)
        fee = max((station.fee for station in roads.stations), default=0.0)
        say(f"Highest toll: ${toll:,.4f}. Highest plug-in fee: ${fee:,.4f}.")
        if (selfish := roads.selfish) and selfish.price_of_anarchy:
            minutes = f"{selfish.total_minutes:,.0f} vehicle-minutes instead of {roads.total_minutes:,.0f}"
            say(f"Without them: {minutes}. Price of anarchy: {selfish.price_of_anarchy:.6f}.")
