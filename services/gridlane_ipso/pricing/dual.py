"""Dual decomposition by projected subgradient steps, (24) to (26). Only prices leave, and no multiplier."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.limits import Multipliers
from gridlane_ipso.pricing.steps import StepRule, step_rule
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST


class DualProblem:
    """The limits that (23) prices, as one vector: balances, flows, each point's MW, and the devices' rules.

    The two multipliers of a limit are kept as one with a sign, since only their difference sets prices.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        points = np.zeros((len(grid.point_bus), grid.periods))
        self.market = replace(grid.market(points), offers=grid.bounded_offers())
        self._rows = rows = grid.limits.intact(np.ones(grid.limits.most_mw.shape, dtype=bool))
        balanced, rules = np.zeros(grid.network.island_count * grid.periods), self.market.rules
        most_mw = (points + grid.connections.most_mw).ravel()
        least_mw = -most_mw if grid.model.feeds_back else np.full(points.size, -np.inf)
        ends = np.cumsum([0, len(balanced), len(rows), points.size, len(rules)]).tolist()
        self._energy, self._lines, self._points, self._rules = map(slice, ends, ends[1:])
        self._least_mw = np.concatenate([balanced, rows.least_mw, least_mw, rules.least])
        self._most_mw = np.concatenate([balanced, rows.most_mw, most_mw, rules.most])

    def pack(self, multipliers: Multipliers) -> Floats:
        """Multipliers as that vector, with no connection charges."""
        grid = self.grid
        lines = multipliers.rows.on_flows(multipliers.lines, (grid.network.line_count, grid.periods))
        connection = np.zeros(len(grid.point_bus) * grid.periods)
        return np.concatenate([multipliers.energy.ravel(), lines.ravel(), connection, multipliers.devices])

    def pricing(self, vector: Floats) -> Pricing:
        """The prices (24)."""
        inside = self.grid.pricing(self._multipliers(vector))
        charge = vector[self._points].reshape(inside.prices.shape) / self.grid.weights
        return Pricing(inside.multipliers, inside.connection + charge, inside.prices + charge)

    def response(self, vector: Floats, indifferent_mw: Floats) -> Floats:
        """The generation (25), and each other device's answer to the multipliers."""
        multipliers, market = self._multipliers(vector), self.market
        earnings = market.earnings(multipliers.lmp(market.network), multipliers.devices)
        return market.offers.response(earnings, indifferent_mw)

    def usage(self, offer_mw: Floats, charging_mw: Floats) -> Floats:
        """The MW that each limit applies to."""
        grid, network = self.grid, self.grid.network
        injection_mw = self.market.supply(offer_mw) - grid.load_mw(charging_mw)
        ruled = self.market.rules.values(offer_mw)
        if len(grid.connections.growing):
            ruled[len(grid.rules) :] += grid.connections.row_values(charging_mw)
        parts = (-network.by_island(injection_mw), network.flows(injection_mw), charging_mw, ruled)
        return np.concatenate([part.ravel() for part in parts])

    def violations(self, usage_mw: Floats) -> tuple[Floats, Floats]:
        """In each period, the worst imbalance of an island and the worst overload, as in (29)."""
        excess_mw, periods = np.abs(self._excess(usage_mw)), self.grid.periods
        balances, limits = excess_mw[self._energy], excess_mw[self._lines.start : self._points.stop]
        return balances.reshape(-1, periods).max(axis=0), limits.reshape(-1, periods).max(axis=0, initial=0.0)

    def stepped(self, vector: Floats, usage_mw: Floats, step: Floats | float) -> Floats:
        """(26): a multiplier grows with its limit's excess, and falls as far as zero while there is room."""
        return np.clip(step * self._excess(usage_mw + vector / step), -LARGEST, LARGEST)

    def move(self, vector: Floats, usage_mw: Floats, step: Floats | float) -> Floats:
        """The change that (26) makes, per unit of step. No part of it is smaller than its limit's excess."""
        return usage_mw - np.clip(usage_mw + vector / step, self._least_mw, self._most_mw)

    def _multipliers(self, vector: Floats) -> Multipliers:
        energy = vector[self._energy].reshape(-1, self.grid.periods)
        return Multipliers(energy, self._rows, vector[self._lines], vector[self._rules])

    def _excess(self, usage_mw: Floats) -> Floats:
        return usage_mw - np.clip(usage_mw, self._least_mw, self._most_mw)


@dataclass(frozen=True, eq=False)
class Iterate:
    """The multipliers after some steps, and the generation (25) that answers them."""

    problem: DualProblem
    rule: StepRule
    origin: Floats
    vector: Floats
    offer_mw: Floats
    steps: int = 0
    observed_bound: float | None = None
    """A bound on the coming violations from the last step, if there was one."""

    @classmethod
    def start(cls, grid: Grid, multipliers: Multipliers, offer_mw: Floats, step: float | None) -> Self:
        """Begin at a dispatch."""
        problem = DualProblem(grid)
        vector = problem.pack(multipliers)
        return cls(problem, step_rule(problem.market, multipliers, step), vector, vector, offer_mw)

    def violations(self, charging_mw: Floats) -> tuple[Floats, Floats]:
        """The imbalance and the overload if this demand meets this iterate's generation."""
        return self.problem.violations(self.problem.usage(self.offer_mw, charging_mw))

    def advance(self, charging_mw: Floats) -> Self:
        """One step (26), given the demand that answered this iterate's prices."""
        problem = self.problem
        usage_mw = problem.usage(self.offer_mw, charging_mw)
        rule = self.rule.after(problem.move(self.vector, usage_mw, self.rule.size), self.vector - self.origin)
        vector = problem.stepped(self.vector, usage_mw, rule.size)
        offer_mw = problem.response(vector, self.offer_mw)
        # A safe step never makes the move grow. Where costs are linear it can, but then the jump in
        # generation is known beforehand, and the bound allows for it.
        move_mw = float(np.linalg.norm(problem.move(self.vector, usage_mw, rule.size)))
        bound_mw = max(move_mw, float(np.max(problem.violations(problem.usage(offer_mw, charging_mw)))))
        return replace(
            self, rule=rule, vector=vector, offer_mw=offer_mw, steps=self.steps + 1, observed_bound=bound_mw
        )

    def paper_bound(self, distance: float) -> float | None:
        """The bound (30) on the coming violations, given how far the optimal multipliers can be."""
        if not self.steps:
            return None
        return float(3 * distance / (np.min(self.rule.size) * np.sqrt(self.steps)))
