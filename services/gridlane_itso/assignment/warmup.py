"""Compiles the kernels, or loads them from the cache, so that no request has to wait for that."""

from functools import cache

import numpy as np

from gridlane_itso.assignment.equilibrium import Solver, Tolerance
from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.objective import Objective
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.model import Battery, Links, Nodes, RoadModel, Station, Trips, Vehicle


@cache
def load_kernels(*, charging: bool = True) -> None:
    """Solve two parallel roads. Only with `charging` does that take in the label search."""
    start, end, ones = np.zeros(2, np.int64), np.ones(2, np.int64), np.ones(2)
    model = RoadModel(
        Nodes(("start", "end"), np.ones(2, np.bool_)),
        Links(start, end, ones, ones, ones, ones, ones, ones),
        Trips(start[:1], end[:1], ones[:1]),
        (Vehicle("car", 1.0, Battery(1.0, 0.0, 1.0) if charging else None),),
        (Station("plug", 0, "point", (1.0,), kw=60.0),),
    )
    search = PathSearch(ExtendedGraph(model))
    Solver(search, Objective(search.graph, np.zeros((1, 1))), Tolerance(relative=0.01), quiet=True).solve()
