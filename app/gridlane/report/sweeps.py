"""A study of one parameter, as in the paper's Figure 7."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from gridlane.report import dates
from gridlane.results import Sweep, SweepPoint
from gridlane.results.runs import SOLVED
from gridlane.tables.sweeps import PARAMETERS, sweep_table
from gridlane_shared.pages.lines import (
    Line,
    by_name,
    line_chart,
    line_key,
    most_moving,
    named_lines,
    widest_range,
)
from gridlane_shared.pages.page import Block, Chart, Notice
from gridlane_shared.pages.periods import means, summarised
from gridlane_shared.pages.points import drawn
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.units import MW, MWH, PERCENT, PRICE, Unit, counted, money, terms

MOST_REASONS = 5
LEAST_TOTAL = 1e-6
"""Shares of less than this mean nothing."""

Figures = Mapping[str, float]


def study(sweep: Sweep) -> list[Block]:
    """How the runs ended, the charts of those that have an answer, and a table of all."""
    runs = sorted(sweep.points, key=lambda run: run.value)
    unit = PARAMETERS[sweep.parameter][1]
    blocks: list[Block] = [_verdict(sweep, runs)]
    if any(run.status in SOLVED for run in runs):
        blocks += _charts(sweep, runs, unit) if unit else dates.blocks(sweep, runs)
    table = sweep_table(sweep).without("Reason")
    if sweep.horizon.stated:
        table = table.without("Rounds", "Travel cost", "Wear cost", "Building cost", "Gap")
    return [*blocks, table.filled()]


def _verdict(sweep: Sweep, runs: Sequence[SweepPoint]) -> Notice:
    label, unit = PARAMETERS[sweep.parameter]
    others = [run for run in runs if run.status not in SOLVED]
    title = f"{len(runs) - len(others)} of {counted(len(runs), 'run')} ended optimal"
    title += " or locally optimal" * any(run.status == "locally_optimal" for run in runs)
    if not runs:
        return Notice(title, [], "warning")
    span = unit.span([float(run.value) for run in runs]) if unit else f"{runs[0].label} to {runs[-1].label}"
    lines = [f"{label}: {span}."]
    if others:
        lines[0] += " The charts show only the optimal runs."
        lines += [f"At {run.label}, {run.status}. {run.reason}" for run in others[:MOST_REASONS]]
    if len(others) > MOST_REASONS:
        lines.append("sweep.csv has the reasons for the rest.")
    return Notice(title, lines, "warning" if others else "good")


def _charts(sweep: Sweep, runs: Sequence[SweepPoint], along: Unit) -> list[Chart]:
    label = PARAMETERS[sweep.parameter][0]
    horizon = sweep.horizon
    price = summarised(horizon, "Mean", "Price")
    solved = [run if run.status in SOLVED else None for run in runs]

    def chart(title: str, description: str, lines: Sequence[Line], quantity: str, unit: Unit) -> Chart:
        x = Scale(along.label(label), finest=1e-6)
        y = Scale(unit.label(quantity), from_zero=unit in (PERCENT, MW, MWH))
        return line_chart(title, description, [float(run.value) for run in runs], lines, x, y)

    charts = []
    prices = by_name([means(run.prices) if run else {} for run in solved])
    shares = by_name([_shares(means(run.vehicles_mw)) if run else {} for run in solved])
    if prices and shares:
        featured = most_moving(shares, prices)
        for title, series, quantity, unit in (
            ("Where vehicles charge", shares, "Share of all charging", PERCENT),
            (f"{price} by point", prices, price, PRICE),
        ):
            lines = named_lines(series, featured, "points")
            charts.append(chart(title, widest_range(series, unit), lines, quantity, unit))
    if turns := by_name([_turning_shares(run.link_flows) if run else {} for run in solved]):
        description = f"How traffic divides where it has a choice. {widest_range(turns, PERCENT)}"
        lines = named_lines(turns, most_moving(turns), "links")
        charts.append(
            chart("Which way traffic leaves", description, lines, "Share of a node's traffic", PERCENT)
        )
    for title, totals, unit in (
        ("Total cost", [run.costs.total if run and run.costs else None for run in solved], money(horizon)),
        (
            "Total charging",
            [drawn(run.vehicles_mw, horizon) if run else None for run in solved],
            terms(horizon).drawn,
        ),
        ("Peak load", [run.totals.peak_mw if run and run.totals else None for run in solved], MW),
    ):
        if known := [total for total in totals if total is not None]:
            description = f"From {unit.amount(known[0])} to {unit.amount(known[-1])}."
            charts.append(chart(title, description, [Line(line_key("", 0), totals)], title, unit))
    return charts


def _shares(figures: Figures) -> Figures:
    total = sum(figures.values())
    return {name: 100 * value / total for name, value in figures.items()} if total > LEAST_TOTAL else {}


def _turning_shares(link_flows: Figures) -> Figures:
    """Each link's share of what leaves its tail, for the nodes that have more than one exit."""
    exits: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for link, flow in link_flows.items():
        exits[link.partition(" → ")[0]][link] = flow
    return {
        link: share for flows in exits.values() if len(flows) > 1 for link, share in _shares(flows).items()
    }
