"""Violations against their bounds, and the reserves that those bounds called for, as in Figure 8."""

from collections.abc import Sequence

from gridlane.report.rounds import LOG_FLOOR, ROUND
from gridlane.results import Result
from gridlane_coordinator.results import Bound, Round, RoundReserves
from gridlane_ipso.view import RESERVE_METHODS, reserves_by_bus
from gridlane_shared.pages.canvas import VERMILION
from gridlane_shared.pages.lines import (
    Line,
    line_chart,
    line_key,
    mark_key,
)
from gridlane_shared.pages.page import Block, Chart, Fact, Facts, Notice, Text
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import DOLLARS, MW, counted

BOUNDS: dict[Bound | None, str] = {
    "observed": "Each round's bound is the observed one, which follows from the size of the step before.",
    "paper": "Each round's bound is the paper's (30), which follows from the largest prices possible.",
}
DEPARTURES = (
    "A violation is how far drivers stray from the grid's plan, and its bound follows from the round before."
)
BY_PERIOD = "Each period has its own reserves. MW are those of the highest period, and costs are for all."
UNKNOWN_METHOD = "Only the grid operator knows its method. If that is sampled, these are lower estimates."

Held = Sequence[tuple[Round, RoundReserves]]


def reserves(result: Result, *, by_bus: bool = False) -> list[Block]:
    """The reserves of a run, if it held any. `by_bus` is for a page without that run's grid view."""
    held = [(played, played.reserves) for played in result.history if played.reserves]
    if not held:
        return []
    own = result.grid.reserves if result.grid else None
    story = "While prices are found by trial and error, the grid holds reserves against violations."
    method = RESERVE_METHODS[own.method] if own else UNKNOWN_METHOD
    sampled = own is not None and own.method == "sampled"
    bound = DEPARTURES if result.dual_step == "implicit" else BOUNDS.get(result.bound, "")
    return [
        Text(f"{story} {bound} {BY_PERIOD * (result.horizon.periods > 1)}".strip()),
        _held(held),
        Notice("A lower estimate", [method], "warning") if sampled else Text(method),
        _violations(held),
        _reserve_costs(held),
        *(reserves_by_bus(own) if own and by_bus else []),
    ]


def _held(held: Held) -> Facts:
    facts = [
        Fact(f"Reserves in round {played.round}", MW.amount(own.total_mw), f"for {DOLLARS.amount(own.cost)}")
        for played, own in (held if len(held) == 1 else (held[0], held[-1]))
    ]
    total = DOLLARS.amount(sum(own.cost for _, own in held))
    breaches = sum(own.breach for _, own in held)
    rounds = counted(len(held), "round")
    return Facts(
        [
            *facts,
            Fact("Cost of all reserves", total, f"over {rounds}"),
            Fact("Breaches of the bound", f"{breaches:,}", f"in {rounds}"),
        ]
    )


def _violations(held: Held) -> Chart:
    lines = [
        Line(line_key("Violation", 0), [played.violation_mw for played, _ in held]),
        Line(line_key("Bound", 1), [own.bound_mw for _, own in held]),
        Line(line_key("Reserves held", 2), [own.total_mw for _, own in held]),
    ]
    description = "No violation exceeded its bound."
    if breaches := [played.round for played, own in held if own.breach]:
        marks = [played.violation_mw if own.breach else None for played, own in held]
        lines.append(Line(mark_key("Breach", VERMILION), marks))
        description = (
            f"The violation exceeded its bound in {counted(len(breaches), 'round')}, first in round "
            f"{breaches[0]}. Bounds assume a safe step, and demand that answers prices without jumps."
        )
    rounds = [played.round for played, _ in held]
    scale = Scale(MW.label("Power"), floor=LOG_FLOOR)
    return line_chart("Violation against its bound", description, rounds, lines, ROUND, scale)


def _reserve_costs(held: Held) -> Chart:
    costs = [own.cost for _, own in held]
    description = (
        f"Reserves for each round's bound cost {DOLLARS.amount(costs[0])} at first and "
        f"{DOLLARS.amount(costs[-1])} at the end."
    )
    rounds = [played.round for played, _ in held]
    scale = Scale(DOLLARS.label("Reserve cost"), floor=0.01)
    return line_chart("Cost of reserves", description, rounds, [Line(line_key("", 0), costs)], ROUND, scale)
