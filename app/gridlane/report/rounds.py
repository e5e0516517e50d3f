"""How a run got to its answer: prices, demand and mismatch, round by round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gridlane.results import Result
from gridlane_coordinator.results import Round, Scheme
from gridlane_shared.pages.lines import (
    Line,
    Values,
    by_name,
    limit_key,
    line_chart,
    line_key,
    most_moving,
    named_lines,
    widest_range,
)
from gridlane_shared.pages.page import Block, Chart
from gridlane_shared.pages.periods import means, peaks
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import MW, PRICE, Unit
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
        "The most that any price moved in a round. Prices may still be much farther from the best ones.",
        "The larger of the grid's imbalance and its worst overload.",
    ),
    "admm": (
        "The most that the two sides' prices differ at any point.",
        "The most that the MW drawn and the MW delivered differ at any point.",
    ),
}
"""What each of the measures means under each scheme."""


def featured_points(results: Iterable[Result]) -> list[str]:
    """The points that get a colour, the same in every run's charts."""
    history = [played for result in results for played in result.history]
    return most_moving(*_by_point(history))


def prices_and_demand(result: Result, featured: Sequence[str]) -> list[Block]:
    """A line for each point. Where there are periods, it shows the point's mean price and its peak."""
    if not result.history or not result.prices:
        return []
    rounds = [played.round for played in result.history]
    quantities = ("Mean price", "Peak demand") if result.horizon.stated else ("Price", "Demand")
    return [
        line_chart(
            f"{quantity} by round",
            widest_range(series, unit),
            rounds,
            named_lines(series, featured, "points"),
            ROUND,
            Scale(unit.label(quantity)),
        )
        for quantity, unit, series in zip(quantities, (PRICE, MW), _by_point(result.history), strict=True)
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
    prices = by_name([means(played.prices) for played in history])
    return prices, by_name([peaks(played.demand_mw) for played in history])
