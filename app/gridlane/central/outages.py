"""Emergency ratings after the loss of any one branch."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from gridlane.central.algebra import Within, in_each_period, value
from gridlane_ipso.model import GridModel
from gridlane_shared.arrays import Floats, Ints

OVERLOAD_MW = 1e-7
LEAST_REACTANCE = 1e-9


class Outages:
    """Rows for the pairs of line and outage that some solve has broken."""

    def __init__(
        self,
        grid: GridModel,
        ends: sparse.csr_array,
        slack: Ints,
        flow_mw: cp.Expression,
        wider_mw: cp.Expression,
    ) -> None:
        listed = grid.security.outages.tolist() if grid.security else []
        self.skipped = [line for line in listed if _islands_without(ends, line) > len(slack)]
        """Those that would split the grid."""
        self.lost = np.array(sorted(set(listed) - set(self.skipped)), dtype=np.int64)
        self.rating_mw = grid.emergency_mw
        self.pairs = np.zeros((0, 2), dtype=np.int64)
        """Each row's line, and its outage's place in `lost`."""
        self._flow_mw, self._wider_mw = flow_mw, wider_mw
        rated = np.isfinite(self.rating_mw) & np.isfinite(grid.limit_mw) & (grid.limit_mw > 0)
        self._growth = np.divide(self.rating_mw, grid.limit_mw, out=np.ones(rated.shape), where=rated)
        """An emergency rating grows in proportion to the rating."""
        self._shares = _shares(grid, ends, slack, self.lost) if len(self.lost) else np.zeros((0, 0))
        self.after_mw: cp.Expression = cp.Constant(np.zeros((0, flow_mw.shape[1])))
        self.limits = Within(0.0, self.after_mw, 0.0)

    def add_broken(self) -> bool:
        """After a solve, add each pair that is over its rating in some period. Says if there was one."""
        if not len(self.lost):
            return False
        excess_mw = np.zeros(self._shares.shape)
        for flow_mw, rating_mw in zip(value(self._flow_mw).T, self.rating_mw.T, strict=True):
            after_mw = np.abs(flow_mw[:, None] + self._shares * flow_mw[self.lost])
            excess_mw = np.maximum(excess_mw, after_mw - rating_mw[:, None])
        excess_mw[tuple(self.pairs.T)] = 0
        lines = np.flatnonzero(excess_mw.max(axis=1) > OVERLOAD_MW)
        if not len(lines):
            return False
        self.pairs = np.vstack([self.pairs, np.column_stack([lines, excess_mw[lines].argmax(axis=1)])])
        line, outage = self.pairs.T
        moved_mw = cp.multiply(self._shares[line, outage][:, None], self._flow_mw[self.lost[outage]])
        self.after_mw = self._flow_mw[line] + moved_mw
        wider_mw = in_each_period(self._wider_mw[line], self._growth[line])
        self.limits = Within(-self.rating_mw[line], self.after_mw, self.rating_mw[line], wider_mw)
        return True


def _islands_without(ends: sparse.csr_array, line: int) -> int:
    rest = abs(ends[:, np.arange(ends.shape[1]) != line])
    return int(connected_components(rest @ rest.T, directed=False)[0])


def _shares(grid: GridModel, ends: sparse.csr_array, slack: Ints, lost: Ints) -> Floats:
    """The share of each lost line's flow that each line takes over.

    Losing a line is the same as shifting its phase until it carries nothing, so these are the flows that such
    a shift drives, scaled to the line's own.
    """
    lines = ends.shape[1]
    free = ends[np.setdiff1d(np.arange(ends.shape[0]), slack)]
    reactance = np.where(grid.branches.reactance == 0, LEAST_REACTANCE, grid.branches.reactance)
    laws = sparse.block_array([[sparse.diags_array(reactance), -free.T], [free, None]], format="csc")
    shifts = np.zeros((laws.shape[0], len(lost)))
    shifts[lost, np.arange(len(lost))] = 1
    driven = spsolve(laws, shifts).reshape(shifts.shape)[:lines]
    return np.asarray(-driven / driven[lost, np.arange(len(lost))])
