"""What coordination is worth: the same vehicles under other ways of charging, side by side."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from gridlane.results import Comparison, Policy, Result
from gridlane.results.comparison import Kind
from gridlane.runs.jobs import SchemeOptions
from gridlane.runs.solving import require_tolls, solve
from gridlane.saving import output
from gridlane.scenario import Folder, Scenario
from gridlane.studies.finding import LEAST_DOLLARS, NOTABLE_SHARE, finding
from gridlane.studies.policies import Outcome, at_prices, kept, of_run, why_unserved, without_point_limits
from gridlane.studies.reuse import cost_error, reusable
from gridlane.studies.tariffs import Tariffs, read_tariffs
from gridlane.studies.ties import highest_peak_mw
from gridlane_coordinator.driver import Watcher
from gridlane_coordinator.settings import Settings
from gridlane_ipso.files import load_grid
from gridlane_ipso.model import GridModel
from gridlane_ipso.pricing.dispatch import dispatch
from gridlane_itso.results import TollRule
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.matching import differing_horizons
from gridlane_shared.reading.findings import Findings

UNMANAGED_PRICE = 50.0
"""The $/MWh that drivers see when nobody manages charging."""

_ROUNDING = 1e-8
"""The share of a total cost to which an uncoordinated policy is solved."""

log = logging.getLogger(__name__)


def compare(
    scenario: Scenario,
    tariffs: Tariffs = (),
    *,
    tolls: TollRule = "all",
    coordinated: Result | None = None,
    actual: Folder | GridModel | None = None,
    out: Folder | None = None,
    force: bool = False,
    watcher: Watcher | None = None,
    starting: Callable[[str], None] = lambda name: None,
    **options: Unpack[SchemeOptions],
) -> Comparison:
    """Set unmanaged charging, these tariffs, day-ahead prices and coordination side by side.

    `tariffs` are the paths of tables, or a dictionary of names to paths or prices. `coordinated` is a run of
    the same scenario and tolls that need not be solved again; any other is refused. `actual` is the grid that
    really came, or its file: every policy then keeps its schedule and is costed there, beside ``hindsight``.
    `starting` is told each policy's name as its turn comes.
    """
    Settings(**options)
    require_tolls(tolls)
    findings = Findings()
    prices = read_tariffs(tariffs, scenario, findings)
    came = None if actual is None else _as_it_came(scenario, actual)
    if came and "hindsight" in prices:
        cause = 'with an actual grid there is already a policy called "hindsight"'
        raise InputError(Problem(cause, "Give the tariff another name", where="tariffs"))
    for warning in (*findings.warnings, *(came.grid.warnings if came else ())):
        log.warning("Warning: %s", warning)

    with output.destination(Comparison, out, force=force) as folder:
        grid = replace(scenario.grid, horizon=scenario.horizon)
        operators = {name: RoadOperator(roads, tolls) for name, roads in scenario.operators.items()}
        points = [point for own in operators.values() for point in own.points]
        run = reusable(coordinated, scenario, operators, tolls) if coordinated else None
        starting("unmanaged")
        flat = dict.fromkeys(points, UNMANAGED_PRICE)
        outcomes = {"unmanaged": at_prices("unmanaged", flat, operators, grid)}
        for name, own in prices.items():
            starting(name)
            outcomes[name] = at_prices("tariff", own, operators, grid)
        starting("day-ahead")
        alone = dispatch(without_point_limits(grid), {})
        if alone.status == "optimal":
            ahead = {point: alone.prices[point] for point in points}
            outcomes["day-ahead"] = at_prices("day-ahead", ahead, operators, grid)
        else:
            reason = f"There are no day-ahead prices. Without any charging, {why_unserved(alone)}"
            outcomes["day-ahead"] = Outcome(
                Policy(kind="day-ahead", status="infeasible", reason=reason, missing_mwh=alone.shortfall_mwh)
            )
        starting("coordinated")
        run = run or solve(scenario, tolls=tolls, watcher=watcher, **options)
        outcomes["coordinated"] = _coordinated("coordinated", run, scenario, operators)
        outcomes = _with_savings(outcomes)
        if came:
            starting("hindsight")
            outcomes = {name: kept(own, came.grid) for name, own in outcomes.items()}
            again = solve(came, tolls=tolls, watcher=watcher, **options)
            outcomes["hindsight"] = _coordinated("hindsight", again, came, operators)
            outcomes = _with_savings(outcomes)
        costed = came or scenario
        comparison = Comparison(
            scenario=scenario.name,
            notes=tuple(dict.fromkeys((*scenario.notes, *costed.notes))),
            horizon=scenario.horizon,
            tolls=tolls,
            finding=finding(outcomes, costed, tolls, None if came else alone.cost),
            base_load_mw=scenario.horizon.figure(costed.grid.load_mw.sum(axis=0)),
            policies={name: own.policy for name, own in outcomes.items()},
            actual=came is not None,
        )
        if folder:
            output.write(comparison, folder)
    return comparison


def _as_it_came(forecast: Scenario, actual: Folder | GridModel) -> Scenario:
    """The scenario on the actual grid, which must have the forecast's points and periods."""
    if not isinstance(actual, GridModel):
        in_folder = Path(actual) / "grid.toml"
        actual = load_grid(in_folder if in_folder.is_file() else actual)
    problems = differing_horizons([("the forecast", forecast.horizon), ("the actual grid", actual.horizon)])
    planned, came = set(forecast.grid.point_names), set(actual.point_names)
    for names, verb in ((planned - came, "lacks the forecast's"), (came - planned, "has the unknown")):
        if names:
            more = f", and {len(names) - 1:,} more" * (len(names) > 1)
            cause = f'the actual grid {verb} point "{min(names)}"{more}'
            problems.append(
                Problem(cause, "Give it the same points as the forecast", actual.source, "points")
            )
    if problems:
        raise InputError(*problems)
    return replace(forecast, grid=replace(actual, horizon=forecast.horizon))


def _coordinated(
    kind: Kind, run: Result, scenario: Scenario, operators: Mapping[str, RoadOperator]
) -> Outcome:
    """A run as a policy, with how far its cost and its peak are pinned down."""
    outcome = replace(of_run(kind, run, scenario.grid), error=cost_error(run, operators))
    totals, highest_mw = outcome.policy.totals, highest_peak_mw(scenario, outcome)
    if totals and highest_mw is not None and highest_mw - totals.peak_mw > NOTABLE_SHARE * abs(highest_mw):
        return outcome.amended(peak_at_most_mw=highest_mw)
    return outcome


def _with_savings(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """A difference that the solves' own errors could explain is no saving."""
    usual, found = outcomes["unmanaged"].policy.costs, dict(outcomes)
    for name, own in outcomes.items():
        if usual and own.policy.costs:
            saving, promised = usual.total - own.policy.costs.total, own.policy.promised_saving or 0.0
            if abs(saving) <= max(own.error, LEAST_DOLLARS) + _ROUNDING * abs(usual.total):
                saving = 0.0
            share = saving / promised if own.policy.status == "optimal" and promised > 0 else None
            found[name] = own.amended(saving=saving, kept_share=share)
    return found
