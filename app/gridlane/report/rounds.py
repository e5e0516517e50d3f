"""How a run got to its answer: prices, demand and mismatch, round by round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gridlane.results import Result
from gridlane.results.runs import SOLVED
from gridlane_coordinator.results import Round, Scheme
from gridlane_shared.horizon import Horizon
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
from gridlane_shared.pages.periods import means, peaks, summarised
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
        "The step is the most that any price moved in a round. It is not the distance that is left.",
        "The larger of the grid's imbalance and its worst overload.",
    ),
    "admm": (
        "The most that the two sides' prices differ at any point.",
        "The most that the MW drawn and the MW delivered differ at any point.",
    ),
}
"""What each of the measures means under each scheme."""
IMPLICIT_MISMATCH = "The most that the MW drawn and the MW that the grid planned for differ at any point."


def featured_points(results: Iterable[Result]) -> list[str]:
    """The points that get a colour, the same in every run's charts."""
    history = [played for result in results for played in result.history]
    return most_moving(*_by_point(history))


def quantity_names(horizon: Horizon) -> tuple[str, str]:
    """What one price and one demand for each point are called."""
    return summarised(horizon, "Mean", "Price"), summarised(horizon, "Peak", "Demand")


def prices_and_demand(result: Result, featured: Sequence[str]) -> list[Block]:
    """A line for each point. Where there are periods, it shows the point's mean price and its peak."""
    if not result.history or not result.prices:
        return []
    rounds = [played.round for played in result.history]
    quantities = quantity_names(result.horizon)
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
    history, charts = result.history, list[Block]()
    for measure, meaning in zip(MEASURES, MISMATCHES[result.scheme], strict=True):
        if (last := measure.of(history[-1])) is None:
            continue
        series = {"Mismatch": [measure.of(played) for played in history]}
        if result.scheme == "subgradient" and measure.unit is PRICE:
            measure, series = replace(measure, title="Price steps"), {"Step": series["Mismatch"]}
            if result.status in SOLVED:
                series["Distance from the final prices"] = [_distance(played, result) for played in history]
        elif result.dual_step == "implicit":
            meaning = IMPLICIT_MISMATCH
        description = f"{meaning} The last was {replace(measure.unit, fine=True).amount(last)}."
        if result.status == "optimal" and last > measure.agreed:
            description += " The sides need not agree fully once the gap is proven."
        charts.append(_mismatch_chart(measure, description, series, ROUND))
    return charts


def mismatch_race(runs: Mapping[str, Result]) -> list[Block]:
    """The same for several runs in one chart, which a logarithmic axis lets differ in length."""
    histories = {name: run.history for name, run in runs.items() if run.history and run.prices}
    lengths = ", ".join(f"{name} {len(history)}" for name, history in histories.items())
    description = f"The two sides agree once both mismatches are below the dashed line. Rounds: {lengths}."
    description += " Under greedy and subgradient, the mismatch in price is the round's step."
    return [
        _mismatch_chart(
            measure,
            description,
            {name: [measure.of(played) for played in history] for name, history in histories.items()},
            LOG_ROUND,
        )
        for measure in MEASURES
        if histories
    ]


def _distance(played: Round, result: Result) -> float | None:
    """The most that a round's prices differ from those that the run ended on."""
    then = result.horizon.array(played.prices.get(name) for name in result.prices)
    return float(abs(then - result.horizon.array(result.prices.values())).max())


def _mismatch_chart(measure: Measure, description: str, series: Mapping[str, Values], x: Scale) -> Chart:
    rounds = range(1, max(map(len, series.values())) + 1)
    lines = [
        Line(line_key(name, number), [*values, *[None] * (len(rounds) - len(values))])
        for number, (name, values) in enumerate(series.items())
    ]
    lines.append(
        Line(limit_key(f"Agreement: {measure.unit.amount(measure.agreed)}"), [measure.agreed] * len(rounds))
    )
    y = Scale(measure.unit.label("Mismatch"), floor=LOG_FLOOR)
    return line_chart(measure.title, description, rounds, lines, x, y)


def _by_point(history: Sequence[Round]) -> tuple[dict[str, Values], dict[str, Values]]:
    prices = by_name([means(played.prices) for played in history])
    return prices, by_name([peaks(played.demand_mw) for played in history])
