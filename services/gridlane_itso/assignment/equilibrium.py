"""Column generation: balance the known paths, search for cheaper ones, and repeat."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridlane_itso.assignment.balance import balance
from gridlane_itso.assignment.costs import Curves, dot, driver_curves
from gridlane_itso.assignment.kernels.layout import Columns
from gridlane_itso.assignment.paths import Flows, path_costs
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.arrays import Bools, Floats

LEAST_RELATIVE_GAP = 1e-14
"""A solve goes no further than this, since rounding hides the rest."""

_PASS_GOAL = 0.005
"""After a search, the known paths are balanced until this share of the gap is left."""

_SPARE = 0.01
"""An unused path is kept while it costs at most this share more than its pair's cheapest."""

_PATIENCE = 8
"""A solve ends after this many passes that set no new low for the gap."""


@dataclass(frozen=True)
class Tolerance:
    """A solve may stop at either gap."""

    dollars: float = 0.0
    relative: float = 0.0

    def allowed(self, spending: float) -> float:
        """The gap in $/h, where all vehicles together spend this much."""
        return max(self.dollars, max(self.relative, LEAST_RELATIVE_GAP) * spending)


@dataclass(frozen=True, eq=False)
class Pass:
    """Flows, and what a search at their costs has shown."""

    flows: Flows
    found: Columns
    spare: Bools
    """The known paths that are nearly the cheapest."""
    gap: float
    """$/h paid above the cheapest paths. The objective is at most this far above its least."""
    spending: float
    """$/h paid in all, with earnings counted as payments."""

    @property
    def relative_gap(self) -> float:
        """The gap as a share of what is spent."""
        return self.gap / self.spending if self.spending else 0.0

    def meets(self, tolerance: Tolerance) -> bool:
        """Whether the gap is small enough."""
        return self.gap <= tolerance.allowed(self.spending)

    def widened(self) -> Flows:
        """The flows with the found paths on offer."""
        return self.flows.with_paths(self.found, self.spare) if len(self.found.pair) else self.flows


def inspect(search: PathSearch, flows: Flows, curves: Curves, *, bounded: bool = False) -> Pass:
    """Search at the costs that these flows cause.

    If the problem is `bounded` by a penalty, a loop that earns money at those costs is no error. The search
    then runs at higher prices, and its gap leaves out what loops and detours could save.
    """
    unit_cost = curves.at(flows.load)
    cost, least = _known_costs(search, flows, unit_cost)
    try:
        found = search.cheaper_paths(unit_cost, least)
    except EndlessLoopError:
        if not bounded:
            raise
        raised = search.without_detours(unit_cost)
        found = search.cheaper_paths(raised, _known_costs(search, flows, raised)[1])
    path_costs(found, unit_cost, least)
    above = cost - least[flows.columns.pair]
    spending = dot(np.abs(unit_cost), flows.load)
    return Pass(flows, found, above <= _SPARE * np.abs(cost), dot(flows.per_hour, above), spending)


def passes(
    search: PathSearch, flows: Flows, curves: Curves, tolerance: Tolerance, *, bounded: bool = False
) -> Iterator[Pass]:
    """Improve the flows until a pass meets the tolerance or rounding stops all progress."""
    unit_cost = curves.at(flows.load)
    cost, least = _known_costs(search, flows, unit_cost)
    gap, spending = dot(flows.per_hour, cost - least[flows.columns.pair]), dot(np.abs(unit_cost), flows.load)
    lowest, idle = np.inf, 0
    while True:
        flows = balance(search.graph, flows, curves, max(_PASS_GOAL * gap, tolerance.allowed(spending) / 4))
        latest = inspect(search, flows, curves, bounded=bounded)
        yield latest
        gap, spending = latest.gap, latest.spending
        lowest, idle = (gap, 0) if gap < 0.9 * lowest else (lowest, idle + 1)
        if latest.meets(tolerance) or idle >= _PATIENCE:
            return
        flows = latest.widened()


def solve(
    search: PathSearch, flows: Flows, curves: Curves, tolerance: Tolerance, *, bounded: bool = False
) -> Pass:
    """The last of `passes`."""
    return deque(passes(search, flows, curves, tolerance, bounded=bounded), maxlen=1)[0]


def cheapest_flows(search: PathSearch, unit_cost: Floats) -> Flows:
    """All of each pair on its cheapest path at fixed costs. A pair that has no path is left out."""
    found = search.cheaper_paths(unit_cost, np.full(len(search.graph.per_hour), np.inf))
    return Flows.all_on(search.graph, found)


def first_flows(search: PathSearch, prices: Floats) -> Flows:
    """Where a solve starts: the cheapest paths on empty roads, with no price below zero."""
    graph = search.graph
    return cheapest_flows(search, driver_curves(graph, np.maximum(prices, 0)).at(np.zeros(graph.resources)))


def _known_costs(search: PathSearch, flows: Flows, unit_cost: Floats) -> tuple[Floats, Floats]:
    least = np.full(len(search.graph.per_hour), np.inf)
    return path_costs(flows.columns, unit_cost, least), least
