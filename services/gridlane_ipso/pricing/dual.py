"""Dual decomposition, (24) to (26). The multipliers stay here, and only prices leave."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.market.grid import Grid, Pricing
from gridlane_ipso.network.flows import Multipliers
from gridlane_ipso.pricing.steps import StepRule, step_rule
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST


class DualProblem:
    """The limits that (23) prices, as one vector: each island's balance, each flow and each point's MW.

    The two multipliers of a line are kept as one with a sign, since only their difference sets prices.
    """

    def __init__(self, grid: Grid) -> None:
        network = grid.network
        self.grid = grid
        self.offers = grid.bounded_offers()
        self._ends = np.cumsum([network.island_count, network.line_count])
        balanced = np.zeros(network.island_count)
        self._least_mw = np.concatenate([balanced, network.min_flow_mw, np.full(len(grid.max_mw), -np.inf)])
        self._most_mw = np.concatenate([balanced, network.max_flow_mw, grid.max_mw])

    def pack(self, multipliers: Multipliers) -> Floats:
        """Multipliers as that vector, with no connection charges."""
        return np.concatenate([multipliers.energy, multipliers.lines, np.zeros(len(self.grid.max_mw))])

    def pricing(self, vector: Floats) -> Pricing:
        """The prices (24)."""
        energy, lines, connection = np.split(vector, self._ends)
        return self.grid.pricing(Multipliers(energy, lines), connection)

    def lmp(self, vector: Floats) -> Floats:
        """The prices that generators answer in (25)."""
        energy, lines, _ = np.split(vector, self._ends)
        return self.grid.network.lmp(Multipliers(energy, lines))

    def usage(self, offer_mw: Floats, charging_mw: Floats) -> Floats:
        """The MW that each limit applies to."""
        network = self.grid.network
        injection_mw = network.by_bus(self.offers.bus, offer_mw) - self.grid.load_mw(charging_mw)
        return np.concatenate([-network.by_island(injection_mw), network.flows(injection_mw), charging_mw])

    def violations(self, usage_mw: Floats) -> tuple[float, float]:
        """The worst imbalance of an island and the worst overload, as in (29)."""
        balances, limits = np.split(np.abs(self._excess(usage_mw)), self._ends[:1])
        return float(balances.max()), float(limits.max(initial=0.0))

    def stepped(self, vector: Floats, usage_mw: Floats, step: Floats | float) -> Floats:
        """(26): a multiplier grows with its limit's excess, and falls as far as zero while there is room."""
        return np.clip(step * self._excess(usage_mw + vector / step), -LARGEST, LARGEST)

    def move(self, vector: Floats, usage_mw: Floats, step: Floats | float) -> Floats:
        """The change that (26) makes, per unit of step. No part of it is smaller than its limit's excess."""
        return usage_mw - np.clip(usage_mw + vector / step, self._least_mw, self._most_mw)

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
        return cls(
            problem, step_rule(grid.network, problem.offers, multipliers, step), vector, vector, offer_mw
        )

    def violations(self, charging_mw: Floats) -> tuple[float, float]:
        """The imbalance and the overload if this demand meets this iterate's generation."""
        return self.problem.violations(self.problem.usage(self.offer_mw, charging_mw))

    def advance(self, charging_mw: Floats) -> Self:
        """One step (26), given the demand that answered this iterate's prices."""
        problem = self.problem
        usage_mw = problem.usage(self.offer_mw, charging_mw)
        rule = self.rule.after(problem.move(self.vector, usage_mw, self.rule.size), self.vector - self.origin)
        vector = problem.stepped(self.vector, usage_mw, rule.size)
        offer_mw = problem.offers.response(problem.lmp(vector), self.offer_mw)
        # A safe step never makes the move grow. Where costs are linear it can, but then the jump in
        # generation is known beforehand, and the bound allows for it.
        move_mw = float(np.linalg.norm(problem.move(self.vector, usage_mw, rule.size)))
        bound_mw = max(move_mw, *problem.violations(problem.usage(offer_mw, charging_mw)))
        return replace(
            self, rule=rule, vector=vector, offer_mw=offer_mw, steps=self.steps + 1, observed_bound=bound_mw
        )

    def paper_bound(self, distance: float) -> float | None:
        """The bound (30) on the coming violations, given how far the optimal multipliers can be."""
        if not self.steps:
            return None
        return float(3 * distance / (np.min(self.rule.size) * np.sqrt(self.steps)))
