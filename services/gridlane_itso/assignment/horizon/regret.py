"""The drivers' side of the certificate: how much an assignment loses against the best one at given prices."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridlane_itso.assignment.horizon.column_generation import ColumnGeneration
from gridlane_itso.assignment.horizon.objective import Objective
from gridlane_itso.assignment.horizon.state import Assignment
from gridlane_itso.assignment.horizon.sweeps import Tolerance
from gridlane_itso.assignment.kernels.layout import ROUNDING
from gridlane_itso.assignment.period.state import Period
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_shared.threads import spread

NEAR_ENOUGH = 0.03
"""A regret that is known to within this share needs no tighter bound."""


@dataclass(frozen=True, eq=False)
class RegretBound:
    """An upper bound on the regret, in dollars for the horizon."""

    dollars: float
    spending: float
    assignment: Assignment
    """The same flows, with the paths on offer that turned up on the way."""


def bound_regret(
    search: PathSearch,
    own: Assignment,
    objective: Objective,
    tolerance: float,
    diaries_gap: Callable[[Assignment], float] = lambda _: 0.0,
) -> RegretBound:
    """Bound how far the objective of an assignment lies above its least.

    The objective is convex, so any assignment's objective less its Frank-Wolfe gap is a lower bound.
    While that is too loose, a copy moves toward the optimum and gives better ones. One period is first
    searched as it stands. With several, a balance costs so much less than their searches that it comes first.

    Where diaries join the queues, `diaries_gap` is their part of the gap at an assignment's costs.
    """
    solver = ColumnGeneration(search, objective, Tolerance(tolerance / 2))
    copy, bound, rounding, spending = own, np.inf, 0.0, 0.0
    if len(own.periods) <= 1:
        first = solver.inspect(own, own.periods)
        copy, bound, spending = first.assignment, first.bound + diaries_gap(first.assignment), first.spending
        rounding = 2 * ROUNDING * spending
    if bound + rounding > tolerance:
        value = objective.value(own)
        for latest in solver.passes(copy, tidy=False):
            copy, spending = latest.assignment, spending or latest.spending
            rounding = 2 * ROUNDING * spending
            saved = value - objective.value(copy)
            saved += diaries_gap(copy)
            bound = min(bound, saved + latest.bound)
            if bound + rounding <= tolerance or bound <= (1 + NEAR_ENOUGH) * saved:
                break
    return RegretBound(max(bound, 0.0) + rounding, spending, _with_columns_of(own, copy, search.threads))


def _with_columns_of(own: Assignment, copy: Assignment, threads: int) -> Assignment:
    """The assignment with the copy's paths, and with what its searches say about the next ones."""

    def informed(couple: tuple[Period, Period]) -> Period:
        period, other = couple
        pricing = replace(other.pricing, gap=np.inf, bound=np.inf) if other.pricing else None
        return Period(period.flows().with_paths_of(other.known), period.load, pricing)

    couples = {number: (period, copy.periods[number]) for number, period in own.periods.items()}
    distinct = list(set(couples.values()))
    made = dict(zip(distinct, spread(informed, distinct, threads), strict=True))
    return own.having({number: made[couple] for number, couple in couples.items()})
