"""What coordination is worth: the same vehicles under other ways of charging, side by side."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path

from gridlane.results import Comparison, Costs, Result
from gridlane.results.comparison import Kind
from gridlane.runs.jobs import Setting
from gridlane.runs.solving import require_tolls, solve
from gridlane.saving import output
from gridlane.scenario import Folder, Scenario
from gridlane.studies.accounts import Outcome
from gridlane.studies.dates import Calendar
from gridlane.studies.finding import LEAST_DOLLARS, NOTABLE_SHARE, finding
from gridlane.studies.policies import Supply, at_prices, day_ahead, kept, of_run
from gridlane.studies.reuse import cost_error, reusable
from gridlane.studies.summing import Dates
from gridlane.studies.tariffs import Tariffs, read_tariffs
from gridlane.studies.ties import highest_peak_mw
from gridlane_coordinator.driver import Watcher
from gridlane_coordinator.settings import Settings
from gridlane_dso.service.operator import FeederOperator
from gridlane_ipso.files import load_grid
from gridlane_ipso.model import GridModel
from gridlane_itso.results import TollRule
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.matching import differing_horizons
from gridlane_shared.reading.findings import Findings

UNMANAGED_PRICE = 50.0
"""The $/MWh that drivers see when nobody manages charging."""

_ROUNDING = 1e-8
"""The share of a total cost to which an uncoordinated policy is solved."""

Start = str | date | Iterable[str | date]
log = logging.getLogger(__name__)


def compare(
    scenario: Scenario,
    tariffs: Tariffs = (),
    *,
    tolls: TollRule = "all",
    coordinated: Result | None = None,
    actual: Folder | GridModel | None = None,
    start: Start | None = None,
    out: Folder | None = None,
    force: bool = False,
    watcher: Watcher | None = None,
    starting: Callable[[str], None] = lambda name: None,
    **options: Setting,
) -> Comparison:
    """Set unmanaged charging, these tariffs, day-ahead prices and coordination side by side.

    `tariffs` are the paths of tables, or a dictionary of names to paths or prices. `coordinated` is a run of
    the same scenario and tolls that need not be solved again; any other is refused. `actual` is the grid that
    really came, or its file: every policy then keeps its schedule and is costed there, beside ``hindsight``.
    With the dates of `start`, each policy is summed over them. `starting` is told each policy's name in turn.
    """
    Settings(**options)
    require_tolls(tolls)
    came = None if actual is None else _as_it_came(scenario, actual)
    tariffs = tariffs if isinstance(tariffs, str | PathLike | Mapping) else list(tariffs)
    days = _days(scenario, came, start)
    if coordinated and start is not None:
        raise InputError(
            Problem("one run cannot stand for several dates", "Leave it out", where="coordinated")
        )
    findings = Findings()
    prices = {label: read_tariffs(tariffs, day()[0], findings) for label, day in days.items()}
    if came and any("hindsight" in own for own in prices.values()):
        cause = 'with an actual grid there is already a policy called "hindsight"'
        raise InputError(Problem(cause, "Give the tariff another name", where="tariffs"))
    for warning in dict.fromkeys(map(str, (*findings.warnings, *(came.grid.warnings if came else ())))):
        log.warning("Warning: %s", warning)

    with output.destination(Comparison, out, force=force) as folder:
        dates, run = Dates(), partial(solve, tolls=tolls, watcher=watcher, **options)
        for label, day in days.items():
            told = partial(lambda on, name: starting(f"{name} on {on}" if on else name), label)
            outcomes, alone_cost = _outcomes(*day(), prices[label], tolls, coordinated, run, told)
            dates.add(label, outcomes)
        if start is not None:
            outcomes, alone_cost = _with_savings(dates.summed()), None
        planned, hardest = days[dates.hardest]()
        costed = hardest or planned
        vehicles = _vehicles(scenario)
        comparison = Comparison(
            scenario=scenario.name,
            notes=tuple(dict.fromkeys((*scenario.notes, *costed.notes))),
            horizon=planned.horizon,
            tolls=tolls,
            finding=finding(outcomes, costed, tolls, alone_cost, len(days), vehicles),
            base_load_mw=scenario.horizon.figure(costed.grid.load_mw.sum(axis=0)),
            policies={name: own.policy for name, own in outcomes.items()},
            actual=came is not None,
            currency=scenario.grid.currency,
            vehicles=vehicles,
            flows={name: own for name in ("unmanaged", "coordinated") if (own := outcomes[name].feeders)},
            dates=() if start is None else dates.rows(),
            hardest=dates.hardest,
        )
        if folder:
            output.write(comparison, folder)
    return comparison


def _outcomes(
    scenario: Scenario,
    came: Scenario | None,
    tariffs: Mapping[str, Mapping[str, Floats]],
    tolls: TollRule,
    earlier: Result | None,
    run: Callable[[Scenario], Result],
    starting: Callable[[str], None],
) -> tuple[dict[str, Outcome], float | None]:
    """Every policy on one horizon, and the cost without charging of the grid that they were costed on."""
    operators = {name: RoadOperator(roads, tolls) for name, roads in scenario.operators.items()}
    dsos = {name: FeederOperator(model) for name, model in scenario.dsos.items()}
    supply = Supply(replace(scenario.grid, horizon=scenario.horizon), dsos)
    if earlier:  # an operator starts from its last answer, which must not break the other policies' ties
        own_operators = {name: RoadOperator(roads, tolls) for name, roads in scenario.operators.items()}
        earlier = reusable(earlier, scenario, own_operators, dsos, tolls)
    starting("unmanaged")
    flat = {point: UNMANAGED_PRICE for own in operators.values() for point in own.points}
    outcomes = {"unmanaged": at_prices("unmanaged", flat, operators, supply)}
    for name, prices in tariffs.items():
        starting(name)
        outcomes[name] = at_prices("tariff", prices, operators, supply)
    starting("day-ahead")
    outcomes["day-ahead"], alone_cost = day_ahead(operators, supply)
    starting("coordinated")
    outcomes["coordinated"] = _coordinated(
        "coordinated", earlier or run(scenario), scenario, operators, supply
    )
    if came is None:
        return _with_savings(outcomes), alone_cost
    starting("hindsight")
    supply = Supply(came.grid, dsos)
    outcomes = {name: kept(own, supply) for name, own in outcomes.items()}
    outcomes["hindsight"] = _coordinated("hindsight", run(came), came, operators, supply)
    return _with_savings(outcomes), None


def _days(
    scenario: Scenario, came: Scenario | None, start: Start | None
) -> dict[str, Callable[[], tuple[Scenario, Scenario | None]]]:
    """By date, what reads the forecast and the actual scenario. A year of them is never held at once."""
    if start is None:
        return {"": lambda: (scenario, came)}
    forecast, actual = Calendar(scenario), came and Calendar(came)
    labels = [forecast.label(own) for own in ([start] if isinstance(start, str | date) else start)]
    if not labels:
        raise InputError(Problem("there are no dates", "Give at least one", where="start"))

    def read(label: str) -> tuple[Scenario, Scenario | None]:
        return forecast.on(label), actual.on(label) if actual else None

    return {label: partial(read, label) for label in labels}


def _vehicles(scenario: Scenario) -> float | None:
    operators = scenario.operators.values()
    trips = any(own.has_batteries and own.stations and len(own.trips.origin) for own in operators)
    return None if trips else sum(own.fleet_vehicles for own in operators) or None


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
    kind: Kind, run: Result, scenario: Scenario, operators: Mapping[str, RoadOperator], supply: Supply
) -> Outcome:
    """A run as a policy, with how far its cost and its peak are pinned down."""
    outcome = replace(of_run(kind, run, supply), error=cost_error(run, operators))
    totals, highest_mw = outcome.policy.totals, highest_peak_mw(scenario, outcome)
    if totals and highest_mw is not None and highest_mw - totals.peak_mw > NOTABLE_SHARE * abs(highest_mw):
        return outcome.amended(peak_at_most_mw=highest_mw)
    return outcome


def _with_savings(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """A difference that the solves' own errors could explain is no saving."""

    def saving(usual: Costs | None, own: Costs | None, error: float) -> float | None:
        if not (usual and own):
            return None
        difference = usual.total - own.total
        return (
            difference if abs(difference) > max(error, LEAST_DOLLARS) + _ROUNDING * abs(usual.total) else 0.0
        )

    unmanaged, found = outcomes["unmanaged"].policy, {}
    for name, own in outcomes.items():
        saved = saving(unmanaged.costs, own.policy.costs, own.error)
        promised = saving(unmanaged.promised_costs, own.policy.promised_costs, own.error)
        share = (
            saved / promised
            if own.policy.settled and saved is not None and promised and promised > 0
            else None
        )
        found[name] = own.amended(saving=saved, promised_saving=promised, kept_share=share)
    return found
