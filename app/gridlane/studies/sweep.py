"""Sweeps: one run for each value of a parameter, on local processes or a Dask cluster."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from typing import Unpack, get_args

from gridlane.results import Parameter, Result, Sweep, SweepPoint
from gridlane.runs.solving import SchemeOptions, solve
from gridlane.scenario import Scenario
from gridlane_coordinator.settings import Settings
from gridlane_shared.errors import GridlaneError, InputError, OperatorError, Problem

MOST_SHOWN_LINKS = 40
CLUSTER_SECONDS = 15
"""How long a scheduler, and then its first worker, may take to turn up."""


def sweep(
    scenario: Scenario,
    parameter: Parameter,
    values: Iterable[float],
    *,
    workers: int | None = None,
    cluster: str | None = None,
    watcher: Callable[[SweepPoint], None] | None = None,
    **options: Unpack[SchemeOptions],
) -> Sweep:
    """Solve `scenario.vary(parameter=value)` for each value. A run that fails is a point like any other.

    The scenario travels to the workers as data, so they need none of its files.
    """
    Settings(**options)
    distinct = _checked(parameter, values)
    if workers is not None and workers < 1:
        raise InputError(Problem(f"{workers} is too few", "Give 1 or more", where="workers"))
    done: dict[float, SweepPoint] = {}

    def collect(pool: Executor, pending: list[float], *, final: bool) -> None:
        futures = {pool.submit(_solve_point, scenario, parameter, value, options): value for value in pending}
        for future in as_completed(futures):
            error, value = future.exception(), futures[future]
            if isinstance(error, BrokenExecutor) and not final:
                continue
            done[value] = future.result() if error is None else _failed(value, error)
            if watcher:
                watcher(done[value])

    size = min(workers or os.cpu_count() or 1, len(distinct))
    with _cluster_pool(cluster) if cluster else _local_pool(size) as pool:
        collect(pool, distinct, final=bool(cluster))
    # A local worker that dies takes the whole pool with it. Alone, each point shows whether it is to blame.
    for value in [value for value in distinct if value not in done]:
        with _local_pool(1) as pool:
            collect(pool, [value], final=True)
    points = tuple(done[value] for value in distinct)
    return Sweep(scenario=scenario.name, notes=scenario.notes, parameter=parameter, points=points)


def _checked(parameter: str, values: Iterable[float]) -> list[float]:
    if parameter not in get_args(Parameter):
        mend = f"Choose one of {', '.join(get_args(Parameter))}"
        raise InputError(Problem(f'there is no parameter "{parameter}"', mend))
    distinct = list(dict.fromkeys(map(float, values)))
    if not distinct or not all(map(math.isfinite, distinct)):
        raise InputError(
            Problem("the values cannot be used", "Give one or more finite numbers", where=parameter)
        )
    return distinct


def _solve_point(
    scenario: Scenario, parameter: Parameter, value: float, options: SchemeOptions
) -> SweepPoint:
    result = solve(scenario.vary(**{parameter: value}), **options)
    served = result.status != "infeasible"
    return SweepPoint(
        value=value,
        status=result.status,
        reason=result.reason,
        rounds=result.rounds,
        gap=result.gap,
        missing_mw=result.missing_mw,
        costs=result.costs,
        prices=result.prices if served else {},
        demand_mw=result.demand_mw if served else {},
        link_flows=_link_flows(result) if served else {},
    )


def _link_flows(result: Result) -> dict[str, float]:
    flows: dict[str, float] = {}
    if result.roads and len(result.roads.links) <= MOST_SHOWN_LINKS:
        for link in result.roads.links:
            name = f"{link.tail} → {link.head}"
            flows[name] = flows.get(name, 0.0) + link.flow
    return flows


def _failed(value: float, error: BaseException) -> SweepPoint:
    reason = str(error) if isinstance(error, GridlaneError) else f"{type(error).__name__}: {error}"
    return SweepPoint(value=value, status="failed", reason=reason)


@contextmanager
def _local_pool(size: int) -> Iterator[Executor]:
    """Processes that, unlike the standard library's, also start from notebooks and unguarded scripts."""
    from loky import ProcessPoolExecutor

    threads = os.environ.get("GRIDLANE_THREADS") or str(max(1, (os.cpu_count() or 1) // size))
    pool = ProcessPoolExecutor(size, env={"GRIDLANE_THREADS": threads})
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster_pool(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        mend = "Install Gridlane with its extra: pip install 'gridlane[cluster]'"
        raise InputError(Problem("Dask distributed is not installed", mend, where="cluster")) from None
    try:
        client = Client(address, timeout=CLUSTER_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(Problem(str(error), "Write it as tcp://HOST:PORT", where="cluster")) from None
    except OSError:
        raise OperatorError("Dask scheduler", f"at {address} cannot be reached") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
        except TimeoutError:
            raise OperatorError("Dask scheduler", f"at {address} has no workers") from None
        yield client.get_executor(pure=False)
