"""Three ways to reach a result: in this process, with both services as children, or against two URLs."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypedDict, Unpack

from gridlane.results import Result, owned_result
from gridlane.runs.launcher import launch
from gridlane.saving import folders
from gridlane.scenario import EXAMPLE, Scenario, load, scenario_name
from gridlane_coordinator import coordination
from gridlane_coordinator.driver import Watcher, drive
from gridlane_coordinator.exchange import UnknownPointError
from gridlane_coordinator.operators import IPSO, ITSO
from gridlane_coordinator.results import Bound, Scheme
from gridlane_coordinator.settings import Endpoint, Settings
from gridlane_coordinator.transport.journal import JOURNAL_FILE, Journal, journaled_settings
from gridlane_ipso.results import GridResult, ReserveMethod
from gridlane_itso.results import RoadResult
from gridlane_shared.errors import InputError, OperatorError, Problem
from gridlane_shared.tokens import read_token
from gridlane_shared.wire import Call, ReplyT, RequestT

Location = str | PathLike[str]


class SchemeOptions(TypedDict, total=False):
    """The keywords that choose a scheme; see `Settings`."""

    scheme: Scheme
    max_rounds: int | None
    step: float | None
    reserves: bool
    bound: Bound


def solve(
    scenario: Scenario,
    *,
    reserve_method: ReserveMethod = "conservative",
    selfish: bool = False,
    watcher: Watcher | None = None,
    **options: Unpack[SchemeOptions],
) -> Result:
    """Solve a scenario in this process. The operators exchange the same messages as over HTTP.

    With `selfish`, the road results also hold the drivers' equilibrium without tolls.
    """
    settings = Settings(**options)
    if settings.scheme == "central":
        from gridlane.central import solve_centrally

        return solve_centrally(scenario)

    from gridlane_ipso.service.operator import GridOperator
    from gridlane_itso.service.operator import RoadOperator

    grid = GridOperator(scenario.grid, reserve_method)
    if settings.reserves:
        grid.require_reserve_data()
    roads = RoadOperator(scenario.roads)
    road_session, grid_session = roads.open_session(), grid.open_session()
    itso, ipso = _InProcess(ITSO, roads.points, road_session), _InProcess(IPSO, grid.points, grid_session)
    outcome = drive(itso, ipso, settings, watcher)
    return owned_result(outcome, scenario.name, road_session.result(selfish), grid_session.result())


def run(
    folder: Location = EXAMPLE,
    *,
    demand_scale: float = 1.0,
    reserve_method: ReserveMethod = "conservative",
    selfish: bool = False,
    out: Location | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Unpack[SchemeOptions],
) -> Result:
    """Solve the scenario in a folder with each operator as a process of its own, as ``gridlane run`` does."""
    job = _Job.prepare(options, out, resume=resume, force=force)
    if job.settings.scheme == "central":
        result = solve(load(folder).vary(demand_scale=demand_scale), scheme="central")
        with Journal(job.settings, job.journal_path):
            return job.finish(result)

    itso_options = [f"--demand-scale={float(demand_scale)}"]
    ipso_options = [f"--reserve-method={reserve_method}", *["--require-reserves"] * job.settings.reserves]
    with launch(Path(folder), itso_options, ipso_options) as (itsos, ipso):
        (itso,) = itsos.values()
        try:
            outcome = job.coordinate(itso.endpoint, ipso.endpoint, watcher)
        except UnknownPointError:
            load(folder)  # raises the same error, with the file and the key that the coordinator cannot know
            raise
        except OperatorError as error:
            for line in itso.errors + ipso.errors:
                error.add_note(line)
            raise
        roads = itso.own_result(outcome.run, RoadResult, "?selfish=true" if selfish else "")
        grid = ipso.own_result(outcome.run, GridResult)
    name = scenario_name(Path(folder), demand_scale=demand_scale)
    return job.finish(owned_result(outcome, name, roads, grid))


def coordinate(
    itso: str | Endpoint,
    ipso: str | Endpoint,
    *,
    out: Location | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Watcher | None = None,
    **options: Unpack[SchemeOptions],
) -> Result:
    """Drive two running operators, as ``gridlane coordinate`` does.

    An operator without a token of its own gets ``GRIDLANE_ITSO_TOKEN`` or ``GRIDLANE_IPSO_TOKEN``.
    """
    endpoints = _with_token(itso, "GRIDLANE_ITSO_TOKEN"), _with_token(ipso, "GRIDLANE_IPSO_TOKEN")
    job = _Job.prepare(options, out, resume=resume, force=force)
    return job.finish(job.coordinate(*endpoints, watcher))


@dataclass(frozen=True)
class _InProcess:
    """An operator's session, called directly."""

    name: str
    points: tuple[str, ...]
    session: object

    def ask(self, call: Call[RequestT, ReplyT], round_id: int, request: RequestT) -> ReplyT:
        return call.answer(self.session, request)


@dataclass(frozen=True)
class _Job:
    """A run's settings, and the folder that gets its journal and results."""

    settings: Settings
    out: Path | None
    resume: bool

    @classmethod
    def prepare(cls, options: SchemeOptions, out: Location | None, *, resume: bool, force: bool) -> "_Job":
        folder = None if out is None else Path(out)
        if not resume:
            settings = Settings(**options)
        elif folder is None:
            raise InputError(
                Problem("there is nothing to resume", "Name the earlier run's folder with --out")
            )
        else:
            settings = _resumed_settings(folder / JOURNAL_FILE, options)
        if folder is not None:
            folders.claim(folder, force=force or resume)
        return cls(settings, folder, resume)

    @property
    def journal_path(self) -> Path | None:
        return None if self.out is None else self.out / JOURNAL_FILE

    def coordinate(self, itso: Endpoint, ipso: Endpoint, watcher: Watcher | None) -> Result:
        outcome = coordination.coordinate(
            itso, ipso, self.settings, journal_path=self.journal_path, resume=self.resume, watcher=watcher
        )
        return Result(**dict(outcome))

    def finish(self, result: Result) -> Result:
        if self.out is not None:
            from gridlane.saving.output import save

            save(result, self.out)
        return result


def _resumed_settings(journal: Path, options: SchemeOptions) -> Settings:
    """The journal's settings. Only the number of rounds may change."""
    earlier = journaled_settings(journal)
    if earlier is None:
        return Settings(**options)
    for key, value in options.items():
        if key != "max_rounds" and value != getattr(earlier, key):
            cause = f"the run was started with {key} {getattr(earlier, key)}, not {value}"
            raise InputError(Problem(cause, "Leave the option out, or start afresh", str(journal)))
    return replace(earlier, **options)


def _with_token(operator: str | Endpoint, variable: str) -> Endpoint:
    endpoint = Endpoint(operator) if isinstance(operator, str) else operator
    return endpoint if endpoint.token else replace(endpoint, token=read_token(variable))
