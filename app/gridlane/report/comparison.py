"""Runs side by side, as in the paper's Table II, and what coordination saved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from gridlane.report.answer import SCHEMES, STATUSES, is_served
from gridlane.report.rounds import mismatch_race, quantity_names
from gridlane.results import Result
from gridlane.results.runs import SOLVED
from gridlane.tables.outcomes import cost_columns
from gridlane_shared.pages.lines import by_name, widest_range
from gridlane_shared.pages.page import Block, Notice
from gridlane_shared.pages.periods import means, peaks
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.units import COUNT, MW, PERCENT, PRICE, money, terms

MOST_PHASES = 4
MOST_BESIDE = 4
"""With more columns than this, the two tables no longer fit next to each other."""


@dataclass(frozen=True)
class State:
    """A column of the comparison: where a run ended, or one phase of its cycle."""

    label: str
    prices: Mapping[str, float]
    demand_mw: Mapping[str, float]


def best_of(runs: Mapping[str, Result]) -> str:
    """The name of the run whose answer a comparison opens with."""
    statuses, schemes = list(STATUSES), list(SCHEMES)
    return min(runs, key=lambda name: (statuses.index(runs[name].status), schemes.index(runs[name].scheme)))


def saving(runs: Mapping[str, Result], best: Result) -> list[Block]:
    """What the best run gained over greedy pricing of the same scenario, as far as the results prove it."""
    rivals = [run for run in runs.values() if run.scheme == "greedy" and _same_problem(run, best)]
    if not rivals or best.scheme == "greedy" or best.status not in SOLVED:
        return []
    greedy = rivals[0]
    title, amount = _saved(greedy, best)
    lines = [amount]
    if greedy.cycle and (
        swings := by_name([means(played.prices) for played in greedy.history[-greedy.cycle :]])
    ):
        averaged = " That is in the mean over all periods." if greedy.horizon.stated else ""
        lines.append(f"Greedy prices also swing without end. {widest_range(swings, PRICE)}{averaged}")
    return [Notice(title, lines, "finding")]


def side_by_side(runs: Mapping[str, Result]) -> list[Block]:
    """How each run ended, how fast it got there, and its prices and demand at each point."""
    states = [state for name, run in runs.items() for state in _states(name, run)]
    names = list(dict.fromkeys(name for state in states for name in state.prices))
    prices = [Column(state.label, [state.prices.get(name) for name in names], PRICE) for state in states]
    demand = [Column(state.label, [state.demand_mw.get(name) for name in names], MW) for state in states]
    price, power = quantity_names(next(iter(runs.values())).horizon)
    note = ""
    if any(run.cycle for run in runs.values()):
        note = "Each round of a cycle shows the prices that were posted, and the demand that answered them."
    setting: Literal["half", "wide"] = "half" if len(states) <= MOST_BESIDE else "wide"
    return [
        _outcomes(runs),
        Table(f"{price} by point", [Column("Point", names), *prices], note, setting),
        Table(f"{power} by point", [Column("Point", names), *demand], "", setting),
        *mismatch_race(runs),
    ]


def _same_problem(run: Result, best: Result) -> bool:
    """Results do not hold their inputs. But on one problem, costs differ by no more than the gaps allow."""
    if (run.scenario, run.prices.keys()) != (best.scenario, best.prices.keys()):
        return False
    if not (run.costs and best.costs) or _missing_mw(run):
        return True
    most = math.inf if run.gap is None else run.gap
    rounding = 0.01 + 1e-8 * abs(best.costs.total)
    return -(best.gap or 0) - rounding <= run.costs.total - best.costs.total <= most + rounding


def _missing_mw(run: Result) -> float | None:
    if run.certificate and not is_served(run.certificate):
        return run.certificate.shortfall_mw
    return run.missing_mw


def _saved(greedy: Result, best: Result) -> tuple[str, str]:
    """A headline, and the figures behind it."""
    dollars = money(best.horizon)
    nothing = "Coordination saved nothing measurable here"
    if missing_mw := _missing_mw(greedy):
        drawn = f"Greedy pricing drew {MW.amount(missing_mw)} that the grid cannot deliver"
        if greedy.surplus:
            drawn = f"Greedy pricing left {MW.amount(missing_mw)} with nowhere to go"
        return "Coordination kept demand within the grid's limits", f"{drawn}, so it has no cost to compare."
    if greedy.status == "optimal":
        return nothing, "Greedy pricing reached the optimum too."
    if not (greedy.costs and best.costs):
        if greedy.gap is None:
            return "Coordination reached an optimum that greedy pricing did not", "The saving is not known."
        most = replace(terms(best.horizon).gap, decimals=2).amount(greedy.gap)
        return (
            f"Coordination saved at most {most}",
            "That is the gap of greedy pricing's last round. The true figure needs costs, "
            "which the operators keep to themselves.",
        )
    before, after = greedy.costs.total, best.costs.total
    optimum = "optimum" if best.status == "optimal" else "local optimum"
    costs = f"cost {dollars.amount(before)}, and the {optimum} costs {dollars.amount(after)}"
    if before <= after:
        return nothing, f"The last round of greedy pricing {costs}."
    share = f", or {PERCENT.amount(100 * (before - after) / before)} less" if before > 0 else ""
    other = " Other rounds of its cycle may cost more or less." if greedy.cycle else ""
    title = f"Coordination saved {dollars.amount(before - after)} against the last round of greedy pricing"
    return title, f"That round {costs}{share}.{other}"


def _states(name: str, run: Result) -> list[State]:
    if not run.cycle:
        return [State(name, means(run.prices), peaks(run.demand_mw))]
    phases = run.history[-min(run.cycle, MOST_PHASES) :]
    return [
        State(f"{name}, round {played.round}", means(played.prices), peaks(played.demand_mw))
        for played in phases
    ]


def _outcomes(runs: Mapping[str, Result]) -> Table:
    results = list(runs.values())
    horizon = results[0].horizon
    columns = [Column("Run", list(runs))]
    if len({run.scenario for run in results}) > 1:
        columns.append(Column("Scenario", [run.scenario for run in results]))
    if any(name != run.scheme for name, run in runs.items()):
        columns.append(Column("Scheme", [run.scheme for run in results]))
    columns += [
        Column("Status", [run.status for run in results]),
        Column("Rounds", [run.rounds for run in results], COUNT),
        Column("Gap", [run.gap for run in results], terms(horizon).gap),
        Column("Missing", [None if run.surplus else _missing_mw(run) for run in results], MW),
        Column("Surplus", [_missing_mw(run) if run.surplus else None for run in results], MW),
        *cost_columns([run.costs for run in results], horizon),
    ]
    cycling = any(run.cycle for run in results)
    note = "An oscillating run has the gap and costs of its last round." if cycling else ""
    return Table("Outcomes", columns, note).filled()
