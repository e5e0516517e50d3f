"""Dual decomposition, (24) to (26). The multipliers stay here, and only prices leave."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.grid import Grid, Pricing
from gridlane_ipso.network import Multipliers
from gridlane_ipso.offers import Offers
from gridlane_shared.arrays import Floats
from gridlane_shared.wire import LARGEST

_POWER_ITERATIONS = 100


@dataclass(frozen=True)
class StepRule:
    """The step α of (26), in $/MWh per MW."""

    first: float
    patience: float
    """How often the multipliers may turn back before the step starts to shrink."""

    def size(self, reversals: int) -> float:
        """The step once the multipliers have turned back this often."""
        return self.first / float(np.sqrt(1 + max(0.0, reversals - self.patience)))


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

    def usage(self, offer_mw: Floats, charging_mw: Floats) -> Floats:
        """The MW that each limit applies to."""
        network = self.grid.network
        injection_mw = network.by_bus(self.offers.bus, offer_mw) - self.grid.load_mw(charging_mw)
        return np.concatenate([-network.by_island(injection_mw), network.flows(injection_mw), charging_mw])

    def violations(self, usage_mw: Floats) -> tuple[float, float]:
        """The worst imbalance of an island and the worst overload, as in (29)."""
        balances, limits = np.split(np.abs(self._excess(usage_mw)), self._ends[:1])
        return float(balances.max()), float(limits.max(initial=0.0))

    def stepped(self, vector: Floats, usage_mw: Floats, step: float) -> Floats:
        """(26): a multiplier grows with its limit's excess, and falls as far as zero while there is room."""
        return np.clip(step * self._excess(usage_mw + vector / step), -LARGEST, LARGEST)

    def _excess(self, usage_mw: Floats) -> Floats:
        return usage_mw - np.clip(usage_mw, self._least_mw, self._most_mw)

    def step_rule(self, start: Multipliers, given: float | None) -> StepRule:
        """Constant for strictly convex costs, and diminishing for others."""
        movable = self.offers[self.offers.movable]
        if len(movable) and (movable.quadratic > 0).all():
            if given is not None:
                return StepRule(given, patience=np.inf)
            return StepRule(1 / self._lipschitz(movable, 1 / (2 * movable.quadratic)), patience=20)
        if given is None:
            price = max(float(np.abs(self.grid.network.lmp(start)).mean()), 1.0)
            given = price / max(self._lipschitz(movable, movable.max_mw - movable.min_mw), 1.0)
        return StepRule(given, patience=0)

    def _lipschitz(self, offers: Offers, mw_per_price: Floats) -> float:
        """The largest eigenvalue of the dual's Hessian when offers respond this much, by power iteration."""
        network = self.grid.network
        limited = np.isfinite(network.max_flow_mw) | np.isfinite(network.min_flow_mw)
        scale = np.sqrt(network.by_bus(offers.bus, mw_per_price))
        vector, largest = np.random.default_rng(0).uniform(0.5, 1.5, network.bus_count), 0.0
        for _ in range(_POWER_ITERATIONS):
            mw = scale * vector / (np.linalg.norm(vector) or 1.0)
            prices = network.by_island(mw)[network.island] + network.sensitivity(
                limited * network.flow_changes(mw)
            )
            vector = scale * prices
            previous, largest = largest, float(np.linalg.norm(vector))
            if largest <= previous * (1 + 1e-6):
                break
        return largest


@dataclass(frozen=True, eq=False)
class Iterate:
    """The multipliers after some steps, and the generation (25) that answers them."""

    problem: DualProblem
    rule: StepRule
    vector: Floats
    offer_mw: Floats
    steps: int = 0
    reversals: int = 0
    move_mw: Floats | None = None
    """The last change of the multipliers, divided by its step."""
    charging_mw: Floats | None = None
    """The last demand."""

    @classmethod
    def start(cls, grid: Grid, multipliers: Multipliers, offer_mw: Floats, step: float | None) -> Self:
        """Begin at a dispatch."""
        problem = DualProblem(grid)
        return cls(problem, problem.step_rule(multipliers, step), problem.pack(multipliers), offer_mw)

    def violations(self, charging_mw: Floats) -> tuple[float, float]:
        """The imbalance and the overload if this demand meets this iterate's generation."""
        return self.problem.violations(self.problem.usage(self.offer_mw, charging_mw))

    def advance(self, charging_mw: Floats) -> Self:
        """One step (26), given the demand that answered this iterate's prices."""
        problem, step = self.problem, self.rule.size(self.reversals)
        vector = problem.stepped(self.vector, problem.usage(self.offer_mw, charging_mw), step)
        move_mw = (vector - self.vector) / step
        lmp = problem.grid.network.lmp(problem.pricing(vector).multipliers)
        return replace(
            self,
            vector=vector,
            offer_mw=problem.offers.response(lmp, self.offer_mw),
            steps=self.steps + 1,
            reversals=self.reversals + int(self.move_mw is not None and move_mw @ self.move_mw < 0),
            move_mw=move_mw,
            charging_mw=charging_mw,
        )

    def paper_bound(self, distance: float) -> float | None:
        """The bound (30) on the coming violations, given how far the optimal multipliers can be."""
        if not self.steps:
            return None
        return 3 * distance / (self.rule.size(self.reversals) * float(np.sqrt(self.steps)))

    def observed_bound(self) -> float | None:
        """A bound on the coming violations from the last step, if there was one.

        A safe step never makes the move grow. Where costs are linear it can, but then the jump in
        generation is known beforehand, and the bound allows for it.
        """
        if self.move_mw is None or self.charging_mw is None:
            return None
        return max(float(np.linalg.norm(self.move_mw)), *self.violations(self.charging_mw))
