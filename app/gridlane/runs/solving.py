"""Three ways to reach a result: in this process, with the services as children, or against URLs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack, get_args

from gridlane.results import Result, owned_result
from gridlane.runs.jobs import Job, SchemeOptions, prepared
from gridlane.runs.launcher import launch
from gridlane.scenario import EXAMPLE, Folder, Scenario, load, scenario_name
from gridlane_coordinator import coordination
from gridlane_coordinator.driver import Watcher, drive
from gridlane_coordinator.market import HorizonError, UnknownPointError
from gridlane_coordinator.operators import IPSO
from gridlane_coordinator.results import RunResult
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.endpoints import grid_endpoint, road_endpoints, road_name
from gridlane_coordinator.transport.journal import Journal
from gridlane_ipso.results import GridResult, ReserveMethod
from gridlane_itso.results import RoadResult, TollRule
from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.horizon import Horizon
from gridlane_shared.wire import Call, ReplyT, RequestT

Address = str | Endpoint

_EQUILIBRIA = {"all": "", "stations": "with plug-in fees and no tolls", "none": "with no tolls or fees"}
"""Without every toll, the certificate bounds the distance from such an equilibrium, not from the optimum."""


def solve(
    scenario: Scenario,
    *,
    reserve_method: ReserveMethod = "conservative",
    selfish: bool = False,
    tolls: TollRule = "all",
    watcher: Watcher | None = None,
    **options: Unpack[SchemeOptions],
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

    from gridlane_ipso.service.operator import GridOperator
    from gridlane_itso.service.operator import RoadOperator

    grid = GridOperator(scenario.grid, reserve_method)
    if settings.reserves:
        grid.require_reserve_data()
    operators = scenario.operators
    sessions = {name: RoadOperator(roads, tolls).open_session() for name, roads in operators.items()}
    grid_session = grid.open_session()
    itsos = [
        _InProcess(road_name(name), own.points, own.horizon, sessions[name])
        for name, own in operators.items()
    ]
    ipso = _InProcess(IPSO, grid.points, scenario.grid.horizon, grid_session, grid.strictly_convex)
    outcome = drive(itsos, ipso, settings, watcher, equilibrium=_EQUILIBRIA[tolls])
    roads = {name: session.result(selfish) for name, session in sessions.items()}
    return owned_result(outcome, scenario.name, roads, grid_session.result())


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
    **options: Unpack[SchemeOptions],
) -> Result:
    """Solve the scenario in a folder with each operator as a process of its own, as ``gridlane run`` does."""
    require_tolls(tolls)
    scale = float(demand_scale)
    told = {"demand_scale": scale, "reserve_method": reserve_method, "tolls": tolls}
    with prepared(options, told, out, resume=resume, force=force) as job:
        selfish = selfish or any(
            own.selfish for own in (job.earlier.operators.values() if job.earlier else ())
        )
        if job.settings.scheme == "central":
            result = solve(
                load(folder).vary(demand_scale=scale), scheme="central", selfish=selfish, tolls=tolls
            )
            with Journal(job.settings, job.begin()):
                return job.finish(result)

        itso_options = [f"--demand-scale={scale}", *[f"--tolls={tolls}"] * (tolls != "all")]
        ipso_options = [f"--reserve-method={reserve_method}", *["--require-reserves"] * job.settings.reserves]
        with launch(Path(folder), itso_options, ipso_options) as (itsos, ipso):
            try:
                endpoints = {name: itso.endpoint for name, itso in itsos.items()}
                outcome = _coordinate(job, endpoints, ipso.endpoint, watcher, tolls)
            except (UnknownPointError, HorizonError):
                load(folder)  # raises the same error, with the files and keys that no coordinator knows
                raise
            except OperatorError as error:
                for service in (*itsos.values(), ipso):
                    for line in service.errors:
                        error.add_note(line)
                raise
            query = "?selfish=true" if selfish else ""
            roads = {name: itso.own_result(outcome.run, RoadResult, query) for name, itso in itsos.items()}
            grid = ipso.own_result(outcome.run, GridResult)
        return job.finish(owned_result(outcome, scenario_name(Path(folder), scale), roads, grid))


def coordinate(
    itso: Address | Sequence[Address] | Mapping[str, Address],
    ipso: Address,
    *,
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Unpack[SchemeOptions],
) -> Result:
    """Drive running operators, as ``gridlane coordinate`` does. Several road operators may come by name.

    An operator without a token of its own gets ``GRIDLANE_ITSO_TOKEN``, ``GRIDLANE_ITSO_NAME_TOKEN`` or
    ``GRIDLANE_IPSO_TOKEN``.
    """
    endpoints = road_endpoints(itso), grid_endpoint(ipso)
    with prepared(options, {}, out, resume=resume, force=force) as job:
        return job.finish(Result(**dict(_coordinate(job, *endpoints, watcher))))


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

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        return call.answer(self.session, request)


def _coordinate(
    job: Job, itsos: Mapping[str, Endpoint], ipso: Endpoint, watcher: Watcher | None, tolls: TollRule = "all"
) -> RunResult:
    return coordination.coordinate(
        itsos,
        ipso,
        job.settings,
        journal_path=job.begin(),
        resume=job.resume,
        watcher=watcher,
        equilibrium=_EQUILIBRIA[tolls],
    )
