"""How a run got to its answer: prices, demand, mismatch and reserves, round by round."""

from collections.abc import Mapping, Sequence

from gridlane.results import Result
from gridlane_coordinator.results import Bound, Round, RoundReserves, Scheme
from gridlane_ipso.view import RESERVE_METHODS
from gridlane_shared.pages.canvas import VERMILION
from gridlane_shared.pages.lines import (
    Line,
    Values,
    limit_key,
    line_chart,
    line_key,
    mark_key,
    most_moving,
    named_lines,
)
from gridlane_shared.pages.page import Block, Chart, Fact, Facts, Notice, Text
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import DOLLARS, MW, PRICE, Unit, counted
from gridlane_shared.wire import AGREED_MW, AGREED_PRICE

ROUND = Scale("Round", finest=1)
LOG_FLOOR = 1e-4
"""A hundredth of what counts as agreement. Anything less is a solver's rounding."""

MISMATCHES: dict[Scheme, tuple[str, str]] = {
    "greedy": (
        "The most that any point's demand moved since the round before.",
        "The most that the grid's answer differs from the price that drivers saw.",
    ),
    "subgradient": (
        "The larger of the grid's imbalance and its worst overload.",
        "How far prices have still to go, if their steps keep shrinking at the latest rate.",
    ),
    "admm": (
        "The most that the MW drawn and the MW delivered differ at any point.",
        "The most that the two sides' prices differ at any point.",
    ),
}
BOUNDS: dict[Bound, str] = {
    "observed": "Each bound is the observed one: it follows from the size of the step before.",
    "paper": "Each bound is the paper's (30): it holds for any demand, and is far larger than need be.",
}


def prices_and_demand(result: Result) -> list[Block]:
    """A line for each point."""
    history = result.history
    if not history or not result.prices:
        return []
    prices = {name: [played.prices.get(name) for played in history] for name in result.prices}
    demand_mw = {name: [played.demand_mw.get(name) for played in history] for name in result.prices}
    featured = most_moving(prices, demand_mw)
    rounds = [played.round for played in history]

    def chart(quantity: str, by_name: dict[str, list[float | None]], unit: Unit) -> Chart:
        lines = named_lines(by_name, featured, "points")
        scale = Scale(unit.label(quantity))
        return line_chart(f"{quantity} by round", widest_swing(by_name, unit), rounds, lines, ROUND, scale)

    return [chart("Price", prices, PRICE), chart("Demand", demand_mw, MW)]


def mismatch(result: Result) -> list[Block]:
    """How far apart the two sides were, against what counts as agreement."""
    history = result.history
    if not history or not result.prices or result.scheme not in MISMATCHES:
        return []
    in_mw, in_price = MISMATCHES[result.scheme]
    charts = (
        ("Mismatch in demand", in_mw, [played.mismatch_mw for played in history], MW, AGREED_MW),
        ("Mismatch in price", in_price, [played.mismatch_price for played in history], PRICE, AGREED_PRICE),
    )
    return [
        line_chart(
            title,
            f"{meaning} It ended at {unit.amount(values[-1])}.",
            [played.round for played in history],
            [Line(line_key("Mismatch", 0), values), agreement(unit, agreed, len(history))],
            ROUND,
            Scale(unit.label("Mismatch"), floor=LOG_FLOOR),
        )
        for title, meaning, values, unit, agreed in charts
        if values[-1] is not None
    ]


def agreement(unit: Unit, level: float, length: int) -> Line:
    """The level below which the two sides count as agreed."""
    return Line(limit_key(f"Agreement: {unit.amount(level)}"), [level] * length)


def reserves(result: Result) -> list[Block]:
    """Violations against their bounds, and the reserves that those bounds called for, as in Figure 8."""
    held = [(played, played.reserves) for played in result.history if played.reserves]
    if not held:
        return []
    story = (
        "While prices are found by trial and error, the grid holds reserves against each round's violation."
    )
    blocks: list[Block] = [Text(f"{story} {BOUNDS[result.bound] if result.bound else ''}"), _held(held)]
    if result.grid and result.grid.reserves:
        method = result.grid.reserves.method
        caveat = RESERVE_METHODS[method]
        blocks.append(
            Notice("A lower estimate", [caveat], "warning") if method == "sampled" else Text(caveat)
        )
    else:
        blocks.append(
            Text("Only the grid operator knows its method. If that is sampled, these are lower estimates.")
        )
    return [*blocks, _violations(held), _reserve_costs(held)]


def widest_swing(by_name: Mapping[str, Values], unit: Unit) -> str:
    """The name whose values range the most, in a sentence."""
    known = {
        name: [value for value in values if value is not None] or [0.0] for name, values in by_name.items()
    }
    name = max(known, key=lambda name: max(known[name]) - min(known[name]))
    if unit.number(min(known[name])) == unit.number(max(known[name])):
        return "No value moves."
    return f"The widest range is at {name}: {unit.span(known[name])}."


def _held(held: Sequence[tuple[Round, RoundReserves]]) -> Facts:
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


def _violations(held: Sequence[tuple[Round, RoundReserves]]) -> Chart:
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
            f"{breaches[0]}. Bounds assume that demand answers prices smoothly, and it can jump."
        )
    rounds = [played.round for played, _ in held]
    scale = Scale(MW.label("Power"), floor=LOG_FLOOR)
    return line_chart("Violation against its bound", description, rounds, lines, ROUND, scale)


def _reserve_costs(held: Sequence[tuple[Round, RoundReserves]]) -> Chart:
    costs = [own.cost for _, own in held]
    description = (
        f"Reserves for each round's bound cost {DOLLARS.amount(costs[0])} at first and "
        f"{DOLLARS.amount(costs[-1])} at the end. A size bought for one round may serve later ones."
    )
    rounds = [played.round for played, _ in held]
    scale = Scale(DOLLARS.label("Reserve cost"), floor=0.01)
    return line_chart("Cost of reserves", description, rounds, [Line(line_key("", 0), costs)], ROUND, scale)
