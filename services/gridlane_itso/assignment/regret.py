"""The road side of the certificate: how much some flows lose against the best ones at given prices."""

from dataclasses import dataclass

from gridlane_itso.assignment.costs import Curves
from gridlane_itso.assignment.equilibrium import Tolerance, inspect, passes
from gridlane_itso.assignment.kernels.layout import ROUNDING, Columns
from gridlane_itso.assignment.paths import Flows, join_columns
from gridlane_itso.assignment.search.pairs import PathSearch

_NEAR_ENOUGH = 0.03
"""A regret that is known to within this share needs no tighter bound."""


@dataclass(frozen=True, eq=False)
class RegretBound:
    """An upper bound on the regret, and the paths that turned up on the way."""

    dollars: float
    spending: float
    found: Columns


def bound_regret(search: PathSearch, flows: Flows, curves: Curves, tolerance: float) -> RegretBound:
    """Bound how far the objective of `flows` lies above its least.

    The objective is convex, so any flows' objective less their gap is a lower bound on it. The given
    flows give one. While that is too loose, a copy moves toward the optimum and gives better ones.
    """
    first = inspect(search, flows, curves)
    rounding = 2 * ROUNDING * first.spending
    bound, found = first.gap, [first.found]
    if bound + rounding > tolerance:
        own = curves.area(flows.load)
        for latest in passes(search, first.widened(), curves, Tolerance(tolerance / 2)):
            found.append(latest.found)
            saved = own - curves.area(latest.flows.load)
            bound = min(bound, saved + latest.gap)
            if bound + rounding <= tolerance or bound <= (1 + _NEAR_ENOUGH) * saved:
                break
    return RegretBound(max(bound, 0.0) + rounding, first.spending, join_columns(found))
