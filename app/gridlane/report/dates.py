"""A sweep over dates: its totals, its hardest days, and how the days differ."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from gridlane.results import Sweep, SweepPoint
from gridlane.results.runs import SOLVED
from gridlane.tables.sweeps import sweep_table
from gridlane_shared.horizon import summed
from gridlane_shared.pages.lines import Line, line_chart, line_key
from gridlane_shared.pages.page import Block, Chart, Fact, Facts
from gridlane_shared.pages.points import POWER_SHADES, PRICE_SHADES
from gridlane_shared.pages.scales import Scale
from gridlane_shared.pages.table import Table
from gridlane_shared.pages.timelines import heat_map
from gridlane_shared.pages.units import DOLLARS, MW, MWH, PRICE, TONNES, Unit, counted

MEASURES: tuple[tuple[str, Unit, Callable[[SweepPoint], float | None]], ...] = (
    ("Generation cost", DOLLARS, lambda run: run.costs.generation if run.costs else None),
    ("Charging bill", DOLLARS, lambda run: run.charging_bill),
    ("Peak load", MW, lambda run: run.totals.peak_mw if run.totals else None),
    ("CO2", TONNES, lambda run: run.totals.co2_t if run.totals else None),
    ("Curtailment", MWH, lambda run: run.totals.curtailed_mwh if run.totals else None),
    ("Shed load", MWH, lambda run: run.totals.unserved_mwh if run.totals else None),
)
LEAST = 0.005
TICKS = 5


def blocks(sweep: Sweep, runs: Sequence[SweepPoint]) -> list[Block]:
    """`runs` are in the order of their dates, and at least one is optimal."""
    solved = [run for run in runs if run.status in SOLVED]
    shown: list[Block] = [_totals(sweep, len(solved)), _hardest(sweep)]
    for title, unit, of in MEASURES:
        values = [of(run) if run.status in SOLVED else None for run in runs]
        if any(abs(value or 0) >= LEAST for value in values):
            shown.append(_by_date(title, unit, runs, values))
    if solved[0].prices:
        horizon = replace(sweep.horizon, start=datetime.fromisoformat(solved[0].label))
        if horizon.start and not (horizon.start.hour or horizon.start.minute):
            horizon = replace(horizon, start=None)
        prices = {run.label: summed(run.prices, horizon) / len(run.prices) for run in solved}
        charging = {run.label: summed(run.vehicles_mw, horizon) for run in solved}
        shown += [
            heat_map("Price by date and period", horizon, prices, "dates", "Mean price", PRICE, PRICE_SHADES),
            heat_map("Charging by date and period", horizon, charging, "dates", "Charging", MW, POWER_SHADES),
        ]
    return shown


def _totals(sweep: Sweep, solved: int) -> Facts:
    over = f"over {counted(solved, 'optimal run')}"
    facts = []
    if costs := sweep.costs:
        facts += [
            Fact("Total cost", DOLLARS.amount(costs.total), f"{over}, with travel time"),
            Fact("Generation cost", DOLLARS.amount(costs.generation), over),
        ]
    if totals := sweep.totals:
        facts += [
            Fact("Charging", MWH.amount(totals.charging_mwh), over),
            Fact("Peak load", MW.amount(totals.peak_mw), "the highest of all"),
            Fact("CO2", TONNES.amount(totals.co2_t), over),
            Fact("Curtailed", MWH.amount(totals.curtailed_mwh), over),
        ]
        if totals.unserved_mwh >= LEAST:
            facts.append(Fact("Shed load", MWH.amount(totals.unserved_mwh), over))
    return Facts(facts)


def _hardest(sweep: Sweep) -> Table:
    by_date = {run.label: run for run in sweep.points}
    hardest = tuple(by_date[date] for date in sweep.hardest if date in by_date)
    table = sweep_table(sweep.model_copy(update={"points": hardest}))
    wanted = ("Date", "Status", "Missing", "Unserved", "Generation cost", "Peak")
    columns = [column for label in wanted for column in table.columns if column.label == label]
    note = "By the energy that is missing, then by the load that is shed, then by the cost of generation."
    return Table("The hardest dates", columns, note).filled()


def _by_date(title: str, unit: Unit, runs: Sequence[SweepPoint], values: Sequence[float | None]) -> Chart:
    dates = [datetime.fromisoformat(run.label) for run in runs]
    days = [(date - dates[0]) / timedelta(days=1) for date in dates]
    form = "%Y-%m" if days[-1] > 366 else "%H:%M" if 0 < days[-1] < 1 else "%d %b"
    marked = np.unique(np.linspace(0, np.floor(days[-1]) or days[-1], TICKS).round(0 if days[-1] >= 1 else 3))
    names = tuple((day, f"{dates[0] + timedelta(days=day):{form}}") for day in marked.tolist())
    known = {run.label: value for run, value in zip(runs, values, strict=True) if value is not None}
    ranked = sorted(known, key=lambda day: -known[day])
    highest, lowest = (f"{unit.amount(known[day])}, on {day}" for day in ranked[:1] + ranked[-1:])
    description = f"Highest: {highest}. Lowest: {lowest}."
    x, y = Scale("Date", names=names), Scale(unit.label(title), from_zero=True)
    return line_chart(f"{title} by date", description, days, [Line(line_key("", 0), values)], x, y)
