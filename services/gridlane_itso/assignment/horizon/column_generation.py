"""Column generation: equilibrate the known paths, price new ones by a shortest-path search, and repeat.

Periods are tied only by the parked vehicles and by what is built. Without those, a period that has met its
share of the tolerance rests while the others go on.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridlane_itso.assignment.horizon.block_descent import block_descent
from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.progress import Progress
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import PeriodCosts, Sweeps, Tolerance
from gridlane_itso.assignment.network.costs import driver_curves
from gridlane_itso.assignment.network.warm_start import Start
from gridlane_itso.assignment.paths.flows import Flows
from gridlane_itso.assignment.period.state import Period
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.threads import spread

_PASS_GOAL = 0.005
"""After a search, the known paths are balanced until this share of the gap is left."""

_PATIENCE = 8
"""A solve ends after this many passes that set no new low for the gap."""


@dataclass(frozen=True, eq=False)
class Pass:
    """An assignment, and what searches at its costs have shown. Figures are dollars for the horizon."""

    assignment: Assignment
    gap: float
    """Paid above the cheapest paths found."""
    bound: float
    """The objective is at most this far above its least. Infinite if a period's search was skipped."""
    spending: float
    """Paid in all, with earnings counted as payments."""
    converged: bool
    """Whether the objective is proven to be within the tolerance of its least."""

    @property
    def relative_gap(self) -> float:
        """The gap as a share of what is spent."""
        return self.gap / self.spending if self.spending else 0.0


class ColumnGeneration:
    """One solve. With `skip_searches`, a period is searched only if that seems worth its tolerance."""

    def __init__(
        self,
        search: PathSearch,
        objective: Objective,
        tolerance: Tolerance,
        *,
        refuse_loops: bool = False,
        skip_searches: bool = False,
        quiet: bool = False,
    ) -> None:
        self._search, self._graph = search, search.graph
        self.objective, self.tolerance = objective, tolerance
        self._sweeps = Sweeps(objective, tolerance, search.threads)
        self._refuse_loops, self._skip_searches = refuse_loops, skip_searches
        self._similarity = search.graph.similarity
        self._hours = search.graph.model.horizon.period_hours
        self._progress = Progress(len(self._similarity.twin), quiet=quiet)

    def solve(self, start: Assignment | None = None) -> Pass:
        """The last of `passes`.

        Ties are broken by inertia: drivers leave a plan only for a cheaper one. So between equal stations
        they stay as in `start`, or else as in the most similar period that was solved before their own.
        """
        return deque(self.passes(start or self._opening()), maxlen=1)[0]

    def passes(self, state: Assignment, *, alone: bool = False, tidy: bool = True) -> Iterator[Pass]:
        """Improve until a pass meets the tolerance or rounding stops all progress.

        With `alone`, parked vehicles and stations stay as they are. With `tidy`, the store may change.
        """
        tied = not alone and bool(self.objective.fleets or self.objective.building)
        share = sum(self._similarity.weight[period] for period in state.periods)
        lowest, idle = np.inf, 0
        while True:
            state = self._balanced(state, tied=tied)
            due = [period for period in state.periods if self._needs_search(state, period)]
            state = self._sweeps.apply(state, due, lambda own, _: own.ungrouped())
            latest = self.inspect(state, due)
            if tidy:
                latest = replace(latest, assignment=latest.assignment.compacted())
            state = latest.assignment
            yield latest
            lowest, idle = (latest.gap, 0) if latest.gap < 0.9 * lowest else (lowest, idle + 1)
            near = latest.gap <= self.tolerance.allowed(latest.spending, share)
            if near or not due or idle >= _PATIENCE:
                return

    def inspect(self, state: Assignment, due: Iterable[int]) -> Pass:
        """Search some periods at the costs that their flows cause."""
        state = self._sweeps.apply(state, due, self._searched)
        gap = bound = spending = 0.0
        for period, own in state.periods.items():
            costs = self._sweeps.costs(state, period)
            unit_cost, spending = costs.unit_cost, spending + costs.spending
            if own.pricing and own.gap_at(unit_cost) < np.inf:
                gap, bound = gap + own.pricing.gap, bound + own.pricing.bound
            else:
                gap, bound = gap + own.excess(unit_cost), np.inf
        gap, bound, spending = (self._hours * per_hour for per_hour in (gap, bound, spending))
        latest = Pass(state, gap, bound, spending, bound <= self.tolerance.allowed(spending))
        self._progress.note(len(state.periods), latest.gap, latest.spending)
        return latest

    def _opening(self) -> Assignment:
        """The busiest period starts on empty roads, and each of the others from similar ones, once solved."""
        similarity, state = self._similarity, Assignment.empty(self._graph, self.objective.built)
        if not similarity.twin:
            return state
        state = state.having({similarity.busiest: self._on_empty_roads(state, similarity.busiest)})
        for wave in similarity.waves():
            state = self._with_wave(self._settled(state), wave)
        if len(state.periods) < len(similarity.twin):
            state = self._settled(state)
        return state.having({period: state.periods[first] for period, first in similarity.twin.items()})

    def _settled(self, state: Assignment) -> Assignment:
        return deque(self.passes(state, alone=True), maxlen=1)[0].assignment

    def _on_empty_roads(self, state: Assignment, period: int) -> Period:
        """Every pair on its cheapest path, with no price below zero."""
        graph = self._graph
        curves = driver_curves(graph, np.maximum(self.objective.prices[:, period], 0), period)
        found = self._search.cheaper_paths(curves.at(np.zeros(graph.resources)), np.full(graph.pairs, np.inf))
        return Period.of(Flows.all_on(state.store, graph.per_hour(period), found))

    def _with_wave(self, state: Assignment, wave: list[Start]) -> Assignment:
        def begin(start: Start) -> tuple[int, Period]:
            nearest, second = state.periods[start.nearest].flows(), state.periods[start.second].flows()
            flows = nearest.blended(second, start.share, self._graph.per_hour(start.period))
            return start.period, Period.of(flows)

        return state.having(dict(spread(begin, wave, self._search.threads)))

    def _balanced(self, state: Assignment, *, tied: bool) -> Assignment:
        share = 0.0 if self._skip_searches else _PASS_GOAL
        if tied:
            return block_descent(self._sweeps, state, share)

        def balanced(own: Period, costs: PeriodCosts) -> Period:
            rests = own.gap_at(costs.unit_cost) <= costs.allowed
            return own if rests else own.balanced(costs.curves, costs.goal, share)

        return self._sweeps.apply(state, state.periods, balanced)

    def _searched(self, own: Period, costs: PeriodCosts) -> Period:
        # With several periods, searches cost far more than balances, so a path is not left for a later one.
        goal = costs.goal if len(self._similarity.twin) == 1 else 0.0
        return own.searched(self._search, costs.curves, goal, refuse_loops=self._refuse_loops)

    def _needs_search(self, state: Assignment, period: int) -> bool:
        own, costs = state.periods[period], self._sweeps.costs(state, period)
        if self._skip_searches and own.pricing:
            change = costs.unit_cost - own.pricing.unit_cost
            return own.pricing.forecast.expected(self._graph, own.load, change) > costs.allowed
        return own.gap_at(costs.unit_cost) > costs.allowed
