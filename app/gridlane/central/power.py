"""The grid half of (22): a DC network with an angle at each bus."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridlane_ipso.model import CostCurve, GridModel
from gridlane_shared.arrays import Floats, Ints


class Power:
    """Variables, cost and constraints of serving `delivered_mw` at the points in use."""

    def __init__(self, grid: GridModel, points: tuple[str, ...]) -> None:
        branches, generators = grid.branches, grid.generators
        count = len(grid.buses.ids)
        used = [grid.points[grid.point_names.index(name)] for name in points]
        self.grid = grid
        self.at_points = _gather(np.array([point.bus for point in used], dtype=np.int64), count)
        self.at_generators = _gather(generators.bus, count)
        ends = _gather(branches.tail, count) - _gather(branches.head, count)
        island = connected_components(ends @ ends.T, directed=False)[1]
        by_rank = np.lexsort((~grid.buses.reference, island))
        slack = by_rank[np.unique(island[by_rank], return_index=True)[1]]
        self.slack_of_bus: Ints = slack[island]

        self.output_mw = cp.Variable(len(generators.bus))
        self.flow_mw = cp.Variable(len(branches.tail))
        self.delivered_mw = cp.Variable(len(points))
        self.shed_mw = cp.Variable(count)
        """Base load that is not served. It is 0 unless the caller leaves `firm` out."""
        angle = cp.Variable(count)  # in radians times the base MVA

        self.cost = (
            generators.quadratic @ cp.square(self.output_mw)
            + generators.linear @ self.output_mw
            + generators.constant.sum()
            + sum(_piecewise(curve, self.output_mw[index]) for index, curve in generators.curves.items())
        )
        load_mw = grid.buses.load_mw - self.shed_mw + self.at_points @ self.delivered_mw
        self.balance = load_mw + ends @ self.flow_mw - self.at_generators @ self.output_mw == 0
        self.least_flow_mw, self.most_flow_mw = _flow_limits(grid)
        self.line_limits = _within(self.least_flow_mw, self.flow_mw, self.most_flow_mw)
        most_mw = np.array([np.inf if point.max_mw is None else point.max_mw for point in used])
        self.firm = self.shed_mw == 0
        self.constraints = [
            self.balance,
            cp.multiply(branches.reactance, self.flow_mw)
            == ends.T @ angle - grid.base_mva * branches.shift_rad,
            angle[slack] == 0,
            *self.line_limits,
            *_within(generators.min_mw, self.output_mw, generators.max_mw),
            *_within(np.full(len(points), -np.inf), self.delivered_mw, most_mw),
        ]

    def shadow_prices(self) -> Floats:
        """After a solve, the $/h that one more MW of each line's limit would save."""
        prices = np.zeros(len(self.most_flow_mw))
        for limit, constraint in zip((self.least_flow_mw, self.most_flow_mw), self.line_limits, strict=True):
            if constraint.size:
                prices[np.isfinite(limit)] += constraint.dual_value
        return prices

    def generator_costs(self, output_mw: Floats) -> Floats:
        """What each generator costs at this output, in $/h."""
        generators = self.grid.generators
        costs = generators.quadratic * output_mw**2 + generators.linear * output_mw + generators.constant
        for index, curve in generators.curves.items():
            costs[index] = _piecewise(curve, cp.Constant(output_mw[index])).value
        return np.asarray(costs)


def _gather(bus: Ints, count: int) -> sparse.csr_array:
    """The matrix that sums things into their buses."""
    return sparse.csr_array((np.ones(len(bus)), (bus, np.arange(len(bus)))), shape=(count, len(bus)))


def _within(least: Floats, variable: cp.Variable, most: Floats) -> list[cp.Constraint]:
    low, high = np.flatnonzero(np.isfinite(least)), np.flatnonzero(np.isfinite(most))
    return [variable[low] >= least[low], variable[high] <= most[high]]


def _piecewise(curve: CostCurve, output_mw: cp.Expression) -> cp.Expression:
    mw, dollars = np.array(curve.mw), np.array(curve.dollars)
    slopes = np.diff(dollars) / np.diff(mw)
    highest: cp.Expression = cp.max(slopes * output_mw + dollars[:-1] - slopes * mw[:-1])
    return highest


def _flow_limits(grid: GridModel) -> tuple[Floats, Floats]:
    """Each branch's rating, tightened by the flows at which it reaches its angle limits."""
    branches = grid.branches
    least, most = -branches.limit_mw, branches.limit_mw.copy()
    real = branches.reactance != 0
    angles = np.array([branches.angle_min_rad, branches.angle_max_rad]) - branches.shift_rad
    flows = grid.base_mva * angles[:, real] / branches.reactance[real]
    least[real] = np.maximum(least[real], flows.min(axis=0))
    most[real] = np.minimum(most[real], flows.max(axis=0))
    return least, most
