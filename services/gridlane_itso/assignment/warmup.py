"""Compiles the kernels, or loads them from the cache, so that no request has to wait for that."""

import gc
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np
from numba.core import event

from gridlane_itso.assignment.horizon.column_generation import ColumnGeneration
from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.kernels.batteries import load_battery_kernel
from gridlane_itso.assignment.kernels.guided import find_plans
from gridlane_itso.assignment.kernels.jit import never_compiled
from gridlane_itso.assignment.kernels.shifts import Choices, list_differences
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import new_columns
from gridlane_itso.assignment.search.chargers import Chargers
from gridlane_itso.assignment.search.guided import GuidedPlanner
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.model import Battery, Links, Nodes, RoadModel, Station, Trips, Vehicle
from gridlane_shared.threads import thread_count


@cache
def load_kernels(*, charging: bool = True) -> None:
    """Load what nearly every solve needs. Only with `charging` does that take in the guided search."""
    if not charging:
        _solve(_parallel_roads(None), 0.0)
        return
    helper = _SecondCompiler()
    try:
        if never_compiled(find_plans):
            helper.start()
        with event.install_listener("numba:compile", helper):
            load_kernels(charging=False)
        if helper.process:
            helper.process.wait()
    finally:
        if helper.process:
            helper.process.kill()
    _load_guided_search()


def load_all_kernels() -> None:
    """Take in diaries and the search from stop to stop too, which are else compiled when first needed."""
    load_kernels()
    load_battery_kernel()
    _solve(_parallel_roads(Battery(1.0, 0.0, 1.0)), -1000.0)


class _SecondCompiler(event.Listener):
    """Once it is clear that the cache is empty or stale, has another process compile a share into it."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._wanted = thread_count() > 1

    def on_start(self, started: event.Event) -> None:
        """Numba has begun to compile."""
        self.start()

    def start(self) -> None:
        """Start that process. If it cannot be had, this one does its work afterwards."""
        if self._wanted:
            self._wanted, quiet = False, subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]
                self.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, ended: event.Event) -> None:
        """Nothing more to do."""


def _parallel_roads(battery: Battery | None) -> ExtendedGraph:
    start, end, ones = np.zeros(2, np.int64), np.ones(2, np.int64), np.ones(2)
    model = RoadModel(
        Nodes(("start", "end"), np.ones(2, np.bool_)),
        Links(start, end, ones, ones, ones, ones, ones, ones),
        Trips(start[:1], end[:1], ones[:1]),
        (Vehicle("car", 1.0, battery),),
        (Station("plug", 0, "point", (1.0,), kw=60.0),),
    )
    return ExtendedGraph(model)


def _solve(graph: ExtendedGraph, price: float) -> None:
    objective = Objective(graph, np.full((1, 1), price))
    ColumnGeneration(PathSearch(graph), objective, Tolerance(relative=0.01), quiet=True).solve()


def _load_guided_search() -> None:
    graph = _parallel_roads(Battery(1.0, 0.0, 1.0))
    planner = GuidedPlanner(graph, Chargers(graph), np.ones(1), threads=1)
    planner.plan(np.ones(graph.resources), np.zeros(1, np.int64), np.full(1, np.inf))


def _compile_second_share() -> None:
    """About half of the work. The first process needs the first of these kernels before long."""
    gc.disable()
    start, nothing = np.zeros(1, np.int64), np.empty(0)
    choices = Choices(start, start, np.empty(0, np.uint32), nothing)
    list_differences(new_columns(0, 0, 0), start, nothing, nothing, choices)
    _load_guided_search()
    gc.freeze()  # spares the collector a last pass


if __name__ == "__main__":
    _compile_second_share()
