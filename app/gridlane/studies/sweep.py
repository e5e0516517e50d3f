"""Sweeps: one run for each value of a parameter, or for each date."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import ExitStack
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, get_args

from gridlane.results import Parameter, Result, Sweep, SweepPoint
from gridlane.runs.jobs import Setting
from gridlane.runs.solving import require_tolls, solve
from gridlane.saving.contents import PROGRESS_FILE, names_of
from gridlane.saving.folders import claim
from gridlane.saving.progress import Progress
from gridlane.scenario import Folder, Scenario
from gridlane.studies.dates import Calendar, summed_up
from gridlane.studies.fingerprint import fingerprint
from gridlane.studies.pools import cluster_pool, local_pool
from gridlane_coordinator.settings import Settings
from gridlane_itso.results import TollRule
from gridlane_shared.errors import GridlaneError, InputError, Problem
from gridlane_shared.horizon import by_period

MOST_SHOWN_LINKS = 40

Value = float | str


def sweep(
    scenario: Scenario,
    parameter: Parameter,
    values: Iterable[float | str | date],
    *,
    tolls: TollRule = "all",
    workers: int | None = None,
    cluster: str | None = None,
    out: Folder | None = None,
    resume: bool = False,
    force: bool = False,
    watcher: Callable[[SweepPoint], None] | None = None,
    **options: Setting,
) -> Sweep:
    """Solve `scenario.vary(parameter=value)` for each value. A run that fails is a point like any other.

    The parameter ``start`` takes dates, for which the scenario's files are read again. The scenario travels
    to the workers as data, so they need none of its files. With `out`, each point is kept as it finishes,
    and `resume` solves only the rest.
    """
    settings = Settings(**options)
    require_tolls(tolls)
    calendar = Calendar(scenario) if parameter == "start" else None
    distinct = _checked(parameter, values, calendar)
    if workers is not None and workers < 1:
        raise InputError(Problem(f"{workers} is too few", "Give 1 or more", where="workers"))
    if resume and out is None:
        raise InputError(Problem("there is nothing to resume", "Name the earlier sweep's folder with --out"))

    def submit(pool: Executor, value: Value) -> Future[SweepPoint]:
        own, changes = (calendar.on(str(value)), {}) if calendar else (scenario, {str(parameter): value})
        return pool.submit(_solve_point, own, value, changes, {"tolls": tolls, **options})

    with ExitStack() as stack:
        progress = None
        if out is not None:
            names = (*names_of(Sweep), PROGRESS_FILE)
            folder = stack.enter_context(claim(Path(out), names, replacing=force or resume))
            data = fingerprint([scenario.operators, scenario.grid, *scenario.dsos.items()])
            progress = Progress(
                folder, {"parameter": parameter, "scenario": data, "tolls": tolls} | asdict(settings)
            )
        done = {point.value: point for point in progress.resume(distinct)} if progress and resume else {}
        if watcher:
            for point in done.values():
                watcher(point)

        def finish(point: SweepPoint) -> None:
            done[point.value] = point
            if progress:
                progress.keep(point)
            if watcher:
                watcher(point)

        _solve_all([value for value in distinct if value not in done], submit, finish, workers, cluster)
        study = Sweep(
            format=scenario.horizon.format,
            scenario=scenario.name,
            notes=scenario.notes,
            parameter=parameter,
            points=tuple(done[value] for value in distinct),
            horizon=scenario.horizon,
            currency=scenario.grid.currency,
        )
        study = summed_up(study) if calendar else study
        if progress:
            progress.finish(study)
    return study


def _checked(parameter: str, values: Iterable[Any], calendar: Calendar | None) -> list[Value]:
    if parameter not in get_args(Parameter):
        mend = f"Choose one of {', '.join(get_args(Parameter))}"
        raise InputError(Problem(f'there is no parameter "{parameter}"', mend))
    try:
        distinct: list[Value] = list(
            dict.fromkeys(calendar.label(own) if calendar else float(own) for own in values)
        )
    except (TypeError, ValueError):
        distinct = []
    if not distinct or not all(isinstance(value, str) or math.isfinite(value) for value in distinct):
        mend = f"Give one or more {'dates' if calendar else 'finite numbers'}"
        raise InputError(Problem("the values cannot be used", mend, where=parameter))
    return distinct


def _solve_all(
    values: Sequence[Value],
    submit: Callable[[Executor, Value], Future[SweepPoint]],
    finish: Callable[[SweepPoint], None],
    workers: int | None,
    cluster: str | None,
) -> None:
    if not values:
        return
    collect = partial(_collect, submit=submit, finish=finish)
    with (
        cluster_pool(cluster)
        if cluster
        else local_pool(min(workers or os.cpu_count() or 1, len(values))) as pool
    ):
        lost = collect(pool, values, final=bool(cluster))
    # A local worker that dies takes the whole pool with it. Alone, each point shows whether it is to blame.
    for value in lost:
        with local_pool(1) as pool:
            collect(pool, [value], final=True)


def _collect(
    pool: Executor,
    values: Sequence[Value],
    *,
    submit: Callable[[Executor, Value], Future[SweepPoint]],
    finish: Callable[[SweepPoint], None],
    final: bool,
) -> list[Value]:
    """Solve these values. Returns those that a broken pool lost, unless this try is `final`."""
    futures: dict[Future[SweepPoint], Value] = {}
    lost = []

    def fail(value: Value, error: BaseException) -> None:
        if isinstance(error, BrokenExecutor) and not final:
            lost.append(value)
        else:
            reason = str(error) if isinstance(error, GridlaneError) else f"{type(error).__name__}: {error}"
            finish(SweepPoint(value=value, status="failed", reason=reason))

    def take(ended: Iterable[Future[SweepPoint]]) -> None:
        for future in ended:
            value, error = futures.pop(future), future.exception()
            if error is None:
                finish(future.result())
            else:
                fail(value, error)

    for value in values:
        try:
            futures[submit(pool, value)] = value
        except (InputError, BrokenExecutor) as error:
            fail(value, error)
        take([future for future in futures if future.done()])  # reading a year of dates takes a while
    take(as_completed(list(futures)))
    return lost


def _solve_point(
    scenario: Scenario, value: Value, changes: dict[str, Any], options: dict[str, Any]
) -> SweepPoint:
    result = solve(scenario.vary(**changes) if changes else scenario, **options)
    shared = ("status", "reason", "rounds", "gap", "missing_mw", "missing_mwh", "costs", "totals")
    point = SweepPoint(value=value, **{name: getattr(result, name) for name in shared})
    if result.status == "infeasible":
        return point
    figures = {name: getattr(result, name) for name in ("prices", "demand_mw", "resold_mw")}
    point = point.model_copy(update=figures | {"link_flows": _link_flows(result)})
    bill = sum(by_period(result.prices[name]) @ by_period(mw) for name, mw in point.vehicles_mw.items())
    return point.model_copy(update={"charging_bill": float(bill) * result.horizon.period_hours})


def _link_flows(result: Result) -> dict[str, float]:
    flows: dict[str, float] = {}
    links = [link for roads in result.operators.values() for link in roads.links]
    for link in links if len(links) <= MOST_SHOWN_LINKS else ():
        name = f"{link.tail} → {link.head}"
        flows[name] = flows.get(name, 0.0) + float(by_period(link.flow).mean())
    return flows
