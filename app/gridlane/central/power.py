"""The grid half of (22): a DC network with an angle at each bus, in each period."""

from collections.abc import Callable, Sequence

import cvxpy as cp
import numpy as np
from scipy.sparse.csgraph import connected_components

from gridlane.central.algebra import (
    Within,
    dual,
    gather,
    in_each_period,
    offered,
    priced,
    summed_by,
    unknowns,
)
from gridlane.central.generation import hourly_costs
from gridlane.central.outages import Outages
from gridlane.central.solver import posed, solved
from gridlane.central.storage import Storage
from gridlane_ipso.model import GridModel
from gridlane_ipso.schedules import Range
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import InputError, Problem


class Power:
    """Variables, cost and constraints of serving `delivered_mw` at the points in use."""

    def __init__(self, grid: GridModel, points: tuple[str, ...]) -> None:
        branches, buses, periods = grid.branches, len(grid.buses.ids), grid.horizon.periods
        if grid.weights is not None:
            cause = "the scheme central needs periods of equal weight"
            raise InputError(Problem(cause, "Pick such snapshots with [time]", grid.source))
        self.grid = grid
        self.points = [grid.points[grid.point_names.index(name)] for name in points]
        self.at_points = gather([point.bus for point in self.points], buses)
        self.at_generators = gather(grid.generators.bus, buses)
        self._ends = gather(branches.tail, buses) - gather(branches.head, buses)
        island = connected_components(abs(self._ends) @ abs(self._ends.T), directed=False)[1]
        by_rank = np.lexsort((~grid.buses.reference, island))
        self._slack = by_rank[np.unique(island[by_rank], return_index=True)[1]]
        self.slack_of_bus: Ints = self._slack[island]

        self.output_mw = unknowns(len(grid.generators.bus), periods)
        self.flow_mw = unknowns(len(branches.tail), periods)
        self.dc_flow_mw = unknowns(len(grid.dc_lines), periods)
        self.delivered_mw = unknowns(len(points), periods)
        self.added_mw = unknowns(len(points), 1)
        """To each point's `max_mw`."""
        self.unserved_mw = unknowns(buses, periods)
        """Own load that is shed at `unserved_price`."""
        self.relief_mw = unknowns(buses, periods)
        """Load that is dropped, or surplus that is spilt, for nothing. It is 0 under `firm`."""
        self.max_mw = np.array([np.inf if point.max_mw is None else point.max_mw for point in self.points])
        self.limits_mw = np.append(self.max_mw, grid.limit_mw.min(axis=1))
        """The points' connections, and then the lines' ratings."""
        # A spare row keeps these two from being empty.
        self._wider_mw = cp.Parameter((len(self.limits_mw) + 1, 1))
        wider_mw = cp.Variable(self._wider_mw.shape)
        self._widening = wider_mw == self._wider_mw
        wider_points, wider_lines = wider_mw[: len(points)], wider_mw[len(points) :]
        self.storage = Storage(grid)
        self.outages = Outages(grid, self._ends, self._slack, self.flow_mw, wider_lines)

        hours = grid.horizon.period_hours
        self.generator_costs = hours * hourly_costs(grid, self.output_mw)
        shedding_cost = hours * (grid.unserved_price or 0.0) * cp.sum(self.unserved_mw)
        self.dc_terms = grid.dc_schedule
        dc_cost = priced(self.dc_flow_mw, self.dc_terms.linear, self.dc_terms.quadratic)
        moving_cost = hours * (self.storage.hourly_cost + dc_cost)
        self.operating_cost = cp.sum(self.generator_costs) + moving_cost + shedding_cost
        building_cost, building_limits = offered(self.points, self.added_mw)
        self.cost = self.operating_cost + building_cost + self.storage.building_cost
        more_mw = in_each_period(self.added_mw + wider_points, np.ones(self.delivered_mw.shape))
        connections = Within(-self.max_mw[:, None], self.delivered_mw, self.max_mw[:, None], more_mw)

        least_mw, most_mw = _flows_at_angle_limits(grid)
        self.least_flow_mw = np.maximum(least_mw, -grid.limit_mw)
        self.most_flow_mw = np.minimum(most_mw, grid.limit_mw)
        more_mw = in_each_period(wider_lines[:-1], np.ones(self.flow_mw.shape))
        self._line_limits = (
            Within(-grid.limit_mw, self.flow_mw, grid.limit_mw, more_mw),
            Within(least_mw, self.flow_mw, most_mw),
        )
        self.balance = self._balance()
        self.firm = self.relief_mw == 0
        self._constraints = [
            self.balance,
            *self._voltage_law(),
            self._widening,
            *(constraint for limits in self._line_limits for constraint in limits.constraints),
            *_moving(self.output_mw, grid.output_limits_mw, grid.output_changes_mw),
            *self.storage.constraints,
            *self._budgets(),
            *_moving(self.dc_flow_mw, self.dc_terms.flow_mw, self.dc_terms.change_mw),
            *self._shedding_limits(),
            *connections.constraints,
            *building_limits,
        ]

    def program(
        self, objective: cp.Expression, constraints: Sequence[cp.Constraint]
    ) -> Callable[[Floats | float], float | None]:
        """A program under the grid's constraints too, to be solved with `limits_mw` widened by some MW.

        A solve gives a lower bound on the minimum, or nothing if it is infeasible.
        """
        problems: dict[int, cp.Problem] = {}

        def solve(wider_mw: Floats | float) -> float | None:
            self._wider_mw.value = np.append(np.zeros(len(self.limits_mw)) + wider_mw, 0)[:, None]
            while True:
                if (rows := len(self.outages.pairs)) not in problems:
                    every = [*constraints, *self._constraints, *self.outages.limits.constraints]
                    problems[rows] = posed(objective, every)
                least = solved(problems[rows])
                if least is None or not self.outages.add_broken():
                    return least

        return solve

    def minimum(self, objective: cp.Expression, constraints: Sequence[cp.Constraint]) -> float | None:
        """Solve such a program once, with the limits as they are."""
        return self.program(objective, constraints)(0.0)

    def savings(self) -> Floats:
        """After a solve, the multipliers of `limits_mw`, in dollars per MW for the horizon."""
        return dual(self._widening)[:-1, 0]

    def line_prices(self) -> Floats:
        """After a solve, the dollars that one more MW of flow would save, by line and period."""
        return np.asarray(sum(limits.worth() for limits in self._line_limits))

    def _balance(self) -> cp.Constraint:
        grid, lines = self.grid, self.grid.dc_lines
        tails = gather([line.tail for line in lines], len(grid.buses.ids))
        heads = gather([line.head for line in lines], len(grid.buses.ids))
        arriving_mw = cp.multiply(self.dc_terms.efficiency, self.dc_flow_mw) if lines else self.dc_flow_mw
        lost_mw = heads @ np.array([line.loss_mw for line in lines])
        load_mw = grid.load_mw + lost_mw[:, None] + summed_by(self.at_points, self.delivered_mw)
        sent_mw = summed_by(self._ends, self.flow_mw) + summed_by(tails, self.dc_flow_mw)
        sent_mw -= summed_by(heads, arriving_mw)
        made_mw = summed_by(self.at_generators, self.output_mw) + self.storage.injection_mw
        balance: cp.Constraint = load_mw + sent_mw - made_mw - self.unserved_mw - self.relief_mw == 0
        return balance

    def _voltage_law(self) -> list[cp.Constraint]:
        branches = self.grid.branches
        if not self.flow_mw.size:
            return []
        angle = cp.Variable(self.relief_mw.shape)  # in radians times the base MVA
        across = self._ends.T @ angle - self.grid.base_mva * branches.shift_rad[:, None]
        return [cp.multiply(branches.reactance[:, None], self.flow_mw) == across, angle[self._slack] == 0]

    def _budgets(self) -> list[cp.Constraint]:
        limits: list[cp.Constraint] = []
        storage = self.storage
        for budget in self.grid.budgets:
            total: cp.Expression = cp.Constant(0.0)
            for unit, per_mw in zip(budget.generators, budget.per_mw, strict=True):
                total += per_mw @ self.output_mw[unit]
            for store, per_mwh in zip(budget.stores, budget.per_mwh, strict=True):
                total += per_mwh * (storage.initial_mwh[store] - storage.level_mwh[store, -1])
            limits += Within(budget.least, total, budget.most).constraints
        return limits

    def _shedding_limits(self) -> list[cp.Constraint]:
        if self.grid.unserved_price is None:
            return [self.unserved_mw == 0]
        return Within(0.0, self.unserved_mw, np.maximum(self.grid.load_mw, 0)).constraints


def _moving(mw: cp.Expression, limits_mw: Range, changes_mw: Range) -> list[cp.Constraint]:
    """Limits in each period, and on the change from one to the next."""
    limits = Within(limits_mw[0], mw, limits_mw[1]).constraints
    if not mw.size or mw.shape[1] == 1:
        return limits
    return limits + Within(changes_mw[0][:, 1:], mw[:, 1:] - mw[:, :-1], changes_mw[1][:, 1:]).constraints


def _flows_at_angle_limits(grid: GridModel) -> tuple[Floats, Floats]:
    """The least and the most for each line, as columns."""
    branches = grid.branches
    real = branches.reactance != 0
    angles = np.array([branches.angle_min_rad, branches.angle_max_rad]) - branches.shift_rad
    flows = np.sort(grid.base_mva * angles / np.where(real, branches.reactance, 1), axis=0)
    return np.where(real, flows[0], -np.inf)[:, None], np.where(real, flows[1], np.inf)[:, None]
