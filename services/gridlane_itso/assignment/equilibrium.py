"""Column generation: balance the known paths, search for cheaper ones, and repeat.

Periods are tied only by the parked vehicles and by what is built. Without those, a period that has met its
share of the tolerance rests while the others go on.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridlane_itso.assignment.costs import Curves, dot, driver_curves
from gridlane_itso.assignment.flows import Flows
from gridlane_itso.assignment.likeness import Start
from gridlane_itso.assignment.objective import Objective
from gridlane_itso.assignment.period import Period
from gridlane_itso.assignment.periods import Assignment
from gridlane_itso.assignment.progress import Progress
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.assignment.threads import spread

LEAST_RELATIVE_GAP = 1e-14
"""A solve goes no further than this, since rounding hides the rest."""

_PASS_GOAL = 0.005
"""After a search, the known paths are balanced until this share of the gap is left."""

_TURN_GOAL = 0.05
"""The same within one turn, where the periods take turns with parked vehicles or with building."""

_MOST_TURNS = 200
_PATIENCE = 8
"""A solve ends after this many passes, or turns, that set no new low for the gap."""


@dataclass(frozen=True)
class Tolerance:
    """A solve may stop at either gap."""

    dollars: float = 0.0
    relative: float = 0.0

    def allowed(self, spending: float, share: float = 1.0) -> float:
        """The gap for vehicles that spend this much, and have this share of the dollars."""
        return max(share * self.dollars, max(self.relative, LEAST_RELATIVE_GAP) * spending)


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

    @property
    def relative_gap(self) -> float:
        """The gap as a share of what is spent."""
        return self.gap / self.spending if self.spending else 0.0

    def meets(self, tolerance: Tolerance) -> bool:
        """Whether the objective is proven to be near enough to its least."""
        return self.bound <= tolerance.allowed(self.spending)


class Solver:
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
        self._refuse_loops, self._skip_searches = refuse_loops, skip_searches
        self._likeness = search.graph.likeness
        self._hours = search.graph.model.horizon.period_hours
        self._progress = Progress(len(self._likeness.twin), quiet=quiet)

    def solve(self, start: Assignment | None = None) -> Pass:
        """The last of `passes`."""
        return deque(self.passes(start or self._opening()), maxlen=1)[0]

    def passes(self, state: Assignment, *, alone: bool = False, tidy: bool = True) -> Iterator[Pass]:
        """Improve until a pass meets the tolerance or rounding stops all progress.

        With `alone`, parked vehicles and stations stay as they are. With `tidy`, the store may change.
        """
        tied = not alone and bool(self.objective.parked or self.objective.building)
        share = sum(self._likeness.weight[period] for period in state.periods)
        lowest, idle = np.inf, 0
        while True:
            state = self._in_turns(state) if tied else self._balanced(state)
            due = [period for period in state.periods if self._needs_search(state, period)]
            latest = self.inspect(state, due)
            if tidy:
                latest = replace(latest, assignment=latest.assignment.tidied())
            state = latest.assignment
            yield latest
            lowest, idle = (latest.gap, 0) if latest.gap < 0.9 * lowest else (lowest, idle + 1)
            near = latest.gap <= self.tolerance.allowed(latest.spending, share)
            if near or not due or idle >= _PATIENCE:
                return

    def inspect(self, state: Assignment, due: Iterable[int]) -> Pass:
        """Search some periods at the costs that their flows cause."""
        due = list(due)
        state = self._each(
            state,
            due,
            lambda _, own, curves: own.searched(self._search, curves, refuse_loops=self._refuse_loops),
        )
        gap = bound = spending = 0.0
        for period, own in state.periods.items():
            unit_cost = self._curves(state, period).at(own.load)
            spending += dot(np.abs(unit_cost), own.load)
            if own.finding and own.gap_at(unit_cost) < np.inf:
                gap, bound = gap + own.finding.gap, bound + own.finding.bound
            else:
                gap, bound = gap + own.excess(unit_cost), np.inf
        latest = Pass(state, self._hours * gap, self._hours * bound, self._hours * spending)
        self._progress.note(len(state.periods), latest.gap, latest.spending)
        return latest

    def _opening(self) -> Assignment:
        """The busiest period starts on empty roads, and each of the others from similar ones, once solved."""
        graph, likeness = self._graph, self._likeness
        state = Assignment.empty(graph, self.objective.built)
        if not likeness.twin:
            return state
        curves = driver_curves(
            graph, np.maximum(self.objective.prices[:, likeness.busiest], 0), likeness.busiest
        )
        found = self._search.cheaper_paths(curves.at(np.zeros(graph.resources)), np.full(graph.pairs, np.inf))
        flows = Flows.all_on(state.store, graph.per_hour(likeness.busiest), found)
        state = state.having({likeness.busiest: Period.of(flows)})
        del found, flows
        for wave in likeness.waves():
            state = self._with_wave(deque(self.passes(state, alone=True), maxlen=1)[0].assignment, wave)
        if len(state.periods) < len(likeness.twin) > 1:
            state = deque(self.passes(state, alone=True), maxlen=1)[0].assignment
        return state.having({period: state.periods[first] for period, first in likeness.twin.items()})

    def _with_wave(self, state: Assignment, wave: list[Start]) -> Assignment:
        def begin(start: Start) -> tuple[int, Period]:
            nearest, second = state.periods[start.nearest].flows(), state.periods[start.second].flows()
            flows = nearest.blended(second, start.share, self._graph.per_hour(start.period))
            return start.period, Period.of(flows)

        return state.having(dict(spread(begin, wave, self._search.threads)))

    def _balanced(self, state: Assignment) -> Assignment:
        """Balance each period that does not rest."""
        share = 0.0 if self._skip_searches else _PASS_GOAL

        def balanced(period: int, own: Period, curves: Curves) -> Period:
            allowed = self._allowed(period, own, curves)
            rests = own.gap_at(curves.at(own.load)) <= allowed
            return own if rests else own.balanced(curves, allowed / 4, share)

        return self._each(state, state.periods, balanced)

    def _in_turns(self, state: Assignment) -> Assignment:
        """Balance the periods, let parked vehicles and stations answer, and repeat. These have the last word.

        Where that is slow, the periods face where the answers are heading, by Nesterov's rule.
        """

        def balanced(period: int, own: Period, curves: Curves) -> Period:
            return own.balanced(curves, self._allowed(period, own, curves) / 8, _TURN_GOAL)

        state = before = self._answered(state)
        excess, allowed = self._excess(state)
        goal = max(allowed / 4, 0.0 if self._skip_searches else _PASS_GOAL * excess)
        lowest, idle, streak = excess, 0, 0
        for _ in range(_MOST_TURNS):
            if excess <= goal or idle >= 4 * _PATIENCE:
                break
            ahead = self._ahead(state, before, streak / (streak + 3))
            before, state = state, self._answered(self._each(ahead, ahead.periods, balanced))
            last, excess = excess, self._excess(state)[0]
            streak = streak + 1 if excess > last / 2 and _keeps_heading(before, ahead, state) else 0
            lowest, idle = (excess, 0) if excess < 0.99 * lowest else (lowest, idle + 1)
        return state

    def _answered(self, state: Assignment) -> Assignment:
        parked, building = self.objective.parked, self.objective.building
        return replace(
            state,
            parked_mw=parked(state.demand_mw()) if parked else state.parked_mw,
            built=building.best(state.load()) if building else state.built,
        )

    def _ahead(self, state: Assignment, before: Assignment, momentum: float) -> Assignment:
        built = state.built + momentum * (state.built - before.built)
        return replace(
            state,
            parked_mw=state.parked_mw + momentum * (state.parked_mw - before.parked_mw),
            built=np.clip(built, 0, self.objective.building.most) if self.objective.building else built,
        )

    def _excess(self, state: Assignment) -> tuple[float, float]:
        """What is paid above the cheapest known paths, and what may be, each summed over the periods."""
        excess = allowed = 0.0
        for period, own in state.periods.items():
            curves = self._curves(state, period)
            excess += own.excess(curves.at(own.load))
            allowed += self._allowed(period, own, curves)
        return excess, allowed

    def _needs_search(self, state: Assignment, period: int) -> bool:
        own, curves = state.periods[period], self._curves(state, period)
        unit_cost, allowed = curves.at(own.load), self._allowed(period, own, curves)
        if self._skip_searches and own.finding:
            return (
                own.finding.outlook.expected(self._graph, own.load, unit_cost - own.finding.unit_cost)
                > allowed
            )
        return own.gap_at(unit_cost) > allowed

    def _allowed(self, period: int, own: Period, curves: Curves) -> float:
        """A period's share of the tolerance, in $/h."""
        spending = dot(np.abs(curves.at(own.load)), own.load)
        return self.tolerance.allowed(spending, self._likeness.weight[period] / self._hours)

    def _curves(self, state: Assignment, period: int) -> Curves:
        return self.objective.curves(period, state.built, state.parked_mw)

    def _each(
        self, state: Assignment, periods: Iterable[int], move: Callable[[int, Period, Curves], Period]
    ) -> Assignment:
        """Make a move in these periods, the busiest first, and only once for those that are alike."""
        alike: dict[tuple[Period, bytes], list[int]] = {}
        for period in sorted(periods, key=lambda period: -self._likeness.weight[period]):
            curves = self._curves(state, period)
            key = (
                state.periods[period],
                np.concatenate([curves.base, curves.rise, curves.capacity]).tobytes(),
            )
            alike.setdefault(key, []).append(period)
        moved = spread(
            lambda same: move(same[0], state.periods[same[0]], self._curves(state, same[0])),
            list(alike.values()),
            self._search.threads,
        )
        return state.having({t: own for same, own in zip(alike.values(), moved, strict=True) for t in same})


def _keeps_heading(before: Assignment, ahead: Assignment, after: Assignment) -> bool:
    """Whether the last answer pushed on in the direction of the whole move, and not back."""
    parked = dot(after.parked_mw - ahead.parked_mw, after.parked_mw - before.parked_mw)
    return parked >= 0 and dot(after.built - ahead.built, after.built - before.built) >= 0
