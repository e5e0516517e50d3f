"""Each period's cost curves, and the equilibration and pricing steps that run over periods in parallel."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.network.costs import Curves, dot
from gridlane_itso.assignment.period.state import Period
from gridlane_shared.arrays import Floats
from gridlane_shared.threads import spread

LEAST_RELATIVE_GAP = 1e-14
"""A solve goes no further than this, since rounding hides the rest."""


@dataclass(frozen=True)
class Tolerance:
    """A solve may stop at either gap."""

    dollars: float = 0.0
    relative: float = 0.0
    most: float = np.inf
    """Dollars that neither may exceed, so that the gap cannot hide a small station."""

    def allowed(self, spending: float, share: float = 1.0) -> float:
        """The gap for vehicles that spend this much, and have this share of the dollars."""
        asked = min(max(share * self.dollars, self.relative * spending), share * self.most)
        return max(asked, LEAST_RELATIVE_GAP * spending)


@dataclass(frozen=True, eq=False)
class PeriodCosts:
    """A period's costs at its present loads. Sums are in $/h."""

    curves: Curves
    unit_cost: Floats
    spending: float
    allowed: float
    """Its share of the tolerance."""

    @property
    def goal(self) -> float:
        """What a balance may leave of that."""
        return self.allowed / 4


class Sweeps:
    """The periods under one objective and tolerance."""

    def __init__(self, objective: Objective, tolerance: Tolerance, threads: int) -> None:
        self.objective, self._tolerance, self._threads = objective, tolerance, threads
        self._weight = objective.graph.similarity.weight
        self._latest: dict[int, tuple[tuple[Floats, ...], PeriodCosts]] = {}

    def costs(self, state: Assignment, period: int) -> PeriodCosts:
        """A period's costs, which are worked out anew only if something has changed."""
        load = state.periods[period].load
        causes, latest = (load, state.built, state.parked_mw, state.diary_stops), self._latest.get(period)
        if latest and all(now is then for now, then in zip(causes, latest[0], strict=True)):
            return latest[1]
        curves = self.objective.curves(period, state)
        unit_cost = curves.at(load)
        spending = dot(np.abs(unit_cost), load)
        share = self._weight[period] / self.objective.graph.model.horizon.period_hours
        costs = PeriodCosts(curves, unit_cost, spending, self._tolerance.allowed(spending, share))
        self._latest[period] = causes, costs
        return costs

    def apply(
        self, state: Assignment, periods: Iterable[int], move: Callable[[Period, PeriodCosts], Period]
    ) -> Assignment:
        """Apply a step to these periods, the busiest first, and only once for those that are alike."""
        alike: dict[tuple[Period, bytes], list[int]] = {}
        for period in sorted(periods, key=lambda period: -self._weight[period]):
            curves = self.costs(state, period).curves
            key = np.concatenate(
                [curves.base, curves.rise, curves.capacity, state.diary_stops[:, period]]
            ).tobytes()
            alike.setdefault((state.periods[period], key), []).append(period)
        groups = list(alike.values())
        moved = spread(
            lambda same: move(state.periods[same[0]], self.costs(state, same[0])), groups, self._threads
        )
        return state.having({period: own for same, own in zip(groups, moved, strict=True) for period in same})
