"""How a run got to its answer: prices, demand, mismatch and reserves, round by round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gridlane.results import Result
from gridlane_coordinator.results import Bound, Round, RoundReserves, Scheme
from gridlane_ipso.view import RESERVE_METHODS
from gridlane_shared.pages.canvas import VERMILION
from gridlane_shared.pages.lines import (
    Line,
    Values,
    by_name,
    limit_key,
    line_chart,
    line_key,
    mark_key,
    most_moving,
    named_lines,
    widest_range,
)
from gridlane_shared.pages.page import Block, Chart, Fact, Facts, Notice, Text
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import DOLLARS, MW, PRICE, Unit, counted
from gridlane_shared.wire import AGREED_MW, AGREED_PRICE

ROUND = Scale("Round", finest=1)
LOG_ROUND = Scale("Round", floor=1)
LOG_FLOOR = 1e-4
"""A hundredth of what counts as agreement. Anything less is a solver's rounding."""


@dataclass(frozen=True)
class Measure:
    """One way in which the two sides can differ."""

    title: str
    of: Callable[[Round], float | None]
    unit: Unit
    agreed: float


MEASURES = (
    Measure("Mismatch in price", lambda played: played.mismatch_price, PRICE, AGREED_PRICE),
    Measure("Mismatch in demand", lambda played: played.mismatch_mw, MW, AGREED_MW),
)
MISMATCHES: dict[Scheme, tuple[str, str]] = {
    "greedy": (
        "The most that the grid's answer differs from the price that drivers saw.",
        "The most that any point's demand moved since the round before.",
    ),
    "subgradient": (
        "How far prices have still to go, if their steps keep shrinking at the latest rate.",
        "The larger of the grid's imbalance and its worst overload.",
    ),
    "admm": (
        "The most that the two sides' prices differ at any point.",
        "The most that the MW drawn and the MW delivered differ at any point.",
    ),
}
"""What each of the measures means under each scheme."""

BOUNDS: dict[Bound, str] = {
    "observed": "Each bound is the observed one: it follows from the size of the step before.",
    "paper": "Each bound is the paper's (30): it holds for any demand, and is far larger than need be.",
}


def featured_points(results: Iterable[Result]) -> list[str]:
    """The points that get a colour, the same in every run's charts."""
    history = [played for result in results for played in result.history]
    return most_moving(*_by_point(history))


def prices_and_demand(result: Result, featured: Sequence[str]) -> list[Block]:
    """A line for each point."""
    if not result.history or not result.prices:
        return []
    rounds = [played.round for played in result.history]
    return [
        line_chart(
            f"{quantity} by round",
            f"The widest range is {widest_range(series, unit)}.",
            rounds,
            named_lines(series, featured, "points"),
            ROUND,
            Scale(unit.label(quantity)),
        )
        for quantity, unit, series in zip(
            ("Price", "Demand"), (PRICE, MW), _by_point(result.history), strict=True
        )
    ]


def mismatch(result: Result) -> list[Block]:
    """How far apart the two sides were, against what counts as agreement."""
    if not result.history or not result.prices or result.scheme not in MISMATCHES:
        return []
    return [
        _mismatch_chart(
            measure,
            f"{meaning} It ended at {replace(measure.unit, fine=True).amount(last)}.",
            {"Mismatch": result.history},
            ROUND,
        )
        for measure, meaning in zip(MEASURES, MISMATCHES[result.scheme], strict=True)
        if (last := measure.of(result.history[-1])) is not None
    ]


def mismatch_race(runs: Mapping[str, Result]) -> list[Block]:
    """The same for several runs in one chart, which a logarithmic axis lets differ in length."""
    histories = {name: run.history for name, run in runs.items() if run.history and run.prices}
    lengths = ", ".join(f"{name} {len(history)}" for name, history in histories.items())
    description = (
        f"A run has settled once both mismatches are below the level of agreement. Rounds: {lengths}."
    )
    return [_mismatch_chart(measure, description, histories, LOG_ROUND) for measure in MEASURES if histories]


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


def _mismatch_chart(
    measure: Measure, description: str, histories: Mapping[str, Sequence[Round]], x: Scale
) -> Chart:
    rounds = [played.round for played in max(histories.values(), key=len)]
    lines = [
        Line(line_key(name, number), [*map(measure.of, history), *[None] * (len(rounds) - len(history))])
        for number, (name, history) in enumerate(histories.items())
    ]
    lines.append(
        Line(limit_key(f"Agreement: {measure.unit.amount(measure.agreed)}"), [measure.agreed] * len(rounds))
    )
    y = Scale(measure.unit.label("Mismatch"), floor=LOG_FLOOR)
    return line_chart(measure.title, description, rounds, lines, x, y)


def _by_point(history: Sequence[Round]) -> tuple[dict[str, Values], dict[str, Values]]:
    return by_name([played.prices for played in history]), by_name([played.demand_mw for played in history])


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
