"""Three ways to reach a result: in this process, with the services as children, or against URLs."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from gridlane.copies import copies_in_results
from gridlane.results import Result, owned_result
from gridlane.runs.jobs import Job, Setting, prepared
from gridlane.runs.launcher import Operators, launch
from gridlane.scenario import EXAMPLE, Folder, Scenario, load, scenario_name
from gridlane_coordinator import coordination
from gridlane_coordinator.driver import Watcher, drive
from gridlane_coordinator.market import HorizonError, UnknownPointError
from gridlane_coordinator.results import RunResult
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.endpoints import Address, Addresses, endpoints_by_kind
from gridlane_coordinator.transport.journal import Journal
from gridlane_dso.results import DsoResult
from gridlane_ipso.results import GridResult, ReserveMethod
from gridlane_itso.results import RoadResult, TollRule
from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.horizon import Horizon
from gridlane_shared.kinds import FEEDERS, GRID, ROADS, Kind
from gridlane_shared.wire import Call, ReplyT, RequestT

_EQUILIBRIA = {"all": "", "stations": "with plug-in fees and no tolls", "none": "with no tolls or fees"}
"""Without every toll, the certificate bounds the distance from such an equilibrium, not from the optimum."""


def solve(
    scenario: Scenario,
    *,
    reserve_method: ReserveMethod = "conservative",
    selfish: bool = False,
    tolls: TollRule = "all",
    watcher: Watcher | None = None,
    **options: Setting,
) -> Result:
    """Solve a scenario in this process. The operators exchange the same messages as over HTTP.

    With `selfish`, the road results also hold the drivers' equilibrium without tolls. `tolls` says what
    drivers can be charged: tolls and plug-in fees, only the fees at ``stations``, or ``none``.
    """
    settings = Settings(**options)
    require_tolls(tolls)
    if settings.scheme == "central":
        from gridlane.central import solve_centrally

        return solve_centrally(scenario, selfish=selfish, tolls=tolls)

    from gridlane_dso.service.operator import FeederOperator
    from gridlane_ipso.service.operator import GridOperator
    from gridlane_itso.service.operator import RoadOperator

    grid = GridOperator(scenario.grid, reserve_method)
    if settings.reserves:
        grid.require_reserve_data()
    operators = scenario.operators
    sessions = {name: RoadOperator(roads, tolls).open_session() for name, roads in operators.items()}
    grid_session = grid.open_session()
    itsos = [
        _InProcess(ROADS.title(name), own.points, own.horizon, sessions[name])
        for name, own in operators.items()
    ]
    ipso = _InProcess(GRID.title(), grid.points, scenario.grid.horizon, grid_session, grid.strictly_convex)
    dso_sessions = {name: FeederOperator(own).open_session() for name, own in scenario.dsos.items()}
    dsos = [
        _InProcess(
            FEEDERS.title(name), own.point_names, own.horizon, dso_sessions[name], buys=own.supply_names
        )
        for name, own in scenario.dsos.items()
    ]
    outcome = drive(itsos, ipso, settings, watcher, dsos=dsos, equilibrium=_EQUILIBRIA[tolls])
    roads = {name: session.result(selfish) for name, session in sessions.items()}
    feeders = {name: session.result() for name, session in dso_sessions.items()}
    return owned_result(outcome, scenario.name, roads, grid_session.result(), feeders)


def run(
    folder: Folder = EXAMPLE,
    *,
    demand_scale: float = 1.0,
    reserve_method: ReserveMethod = "conservative",
    selfish: bool = False,
    tolls: TollRule = "all",
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Setting,
) -> Result:
    """Solve the scenario in a folder with each operator as a process of its own, as ``gridlane run`` does."""
    require_tolls(tolls)
    scale = float(demand_scale)
    with prepared(options, _told(scale, reserve_method, tolls), out, resume=resume, force=force) as job:
        selfish = selfish or any(
            own.selfish for own in (job.earlier.operators.values() if job.earlier else ())
        )
        if job.settings.scheme == "central":
            scenario = load(folder).vary(demand_scale=scale)
            _warn(scenario.warnings)
            result = solve(scenario, scheme="central", selfish=selfish, tolls=tolls)
            with Journal(job.settings, job.begin()):
                return job.finish(result)

        flags = {
            ROADS: [f"--demand-scale={scale}", f"--tolls={tolls}"],
            GRID: [f"--reserve-method={reserve_method}", *["--require-reserves"] * job.settings.reserves],
        }
        with launch([Path(folder)], flags) as launched:
            result = _play(job, launched[Path(folder)], watcher, selfish, tolls, scale)
        _warn(copies_in_results(result.operators))
        return job.finish(result)


def run_on(
    operators: Operators,
    *,
    selfish: bool = False,
    out: Folder | None = None,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Setting,
) -> Result:
    """As `run`, with operators that were launched without options. They can serve one run after another."""
    with prepared(options, _told(), out, resume=False, force=force) as job:
        return job.finish(_play(job, operators, watcher, selfish))


def coordinate(
    itso: Addresses,
    ipso: Address,
    *,
    dso: Addresses = (),
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Setting,
) -> Result:
    """Drive running operators, as ``gridlane coordinate`` does. Several of a kind may come by name.

    An operator without a token of its own gets ``GRIDLANE_ITSO_TOKEN``, ``GRIDLANE_ITSO_NAME_TOKEN`` or
    ``GRIDLANE_IPSO_TOKEN``, and a distribution operator the same with ``DSO``.
    """
    endpoints = endpoints_by_kind(itso, ipso, dso)
    with prepared(options, {}, out, resume=resume, force=force) as job:
        return job.finish(Result(**dict(_coordinate(job, endpoints, watcher))))


def require_tolls(tolls: str) -> None:
    """Refuse a rule for tolls that does not exist."""
    if tolls not in get_args(TollRule):
        mend = f"Choose one of {', '.join(get_args(TollRule))}"
        raise InputError(Problem(f'there is no rule "{tolls}"', mend, where="tolls"))


@dataclass(frozen=True)
class _InProcess:
    """An operator's session, called directly."""

    name: str
    points: tuple[str, ...]
    horizon: Horizon
    session: object
    strictly_convex: bool | None = None
    buys: tuple[str, ...] = ()

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        return call.answer(self.session, request)


def _warn(problems: Iterable[Problem]) -> None:
    for problem in problems:
        logging.getLogger(__name__).warning("Warning: %s", problem)


def _told(
    demand_scale: float = 1.0, reserve_method: ReserveMethod = "conservative", tolls: TollRule = "all"
) -> dict[str, float | str]:
    return {"demand_scale": demand_scale, "reserve_method": reserve_method, "tolls": tolls}


def _play(
    job: Job,
    operators: Operators,
    watcher: Watcher | None,
    selfish: bool,
    tolls: TollRule = "all",
    demand_scale: float = 1.0,
) -> Result:
    """Coordinate this process's children, and fetch their own results."""
    endpoints = operators.endpoints()
    try:
        outcome = _coordinate(job, endpoints, watcher, tolls)
    except (UnknownPointError, HorizonError):
        load(operators.folder)  # raises the same error, with the files and keys that no coordinator knows
        raise
    except OperatorError as error:
        for service in operators:
            for line in service.errors:
                error.add_note(line)
        raise
    services, query = operators.services, "?selfish=true" if selfish else ""
    roads = {name: itso.own_result(outcome.run, RoadResult, query) for name, itso in services[ROADS].items()}
    grid = services[GRID][""].own_result(outcome.run, GridResult)
    feeders = {name: dso.own_result(outcome.run, DsoResult) for name, dso in services[FEEDERS].items()}
    return owned_result(outcome, scenario_name(operators.folder, demand_scale), roads, grid, feeders)


def _coordinate(
    job: Job, endpoints: Mapping[Kind, dict[str, Endpoint]], watcher: Watcher | None, tolls: TollRule = "all"
) -> RunResult:
    return coordination.coordinate(
        endpoints[ROADS],
        endpoints[GRID][""],
        job.settings,
        journal_path=job.begin(),
        resume=job.resume,
        watcher=watcher,
        dsos=endpoints[FEEDERS],
        equilibrium=_EQUILIBRIA[tolls],
    )
