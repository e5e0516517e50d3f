"""The step α of (26), in $/MWh per MW.

A rule sees each round's move, which is the change in the multipliers per unit of step.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_ipso.market.market import Market
from gridlane_ipso.network.limits import Multipliers
from gridlane_shared.arrays import Floats

_PATIENCE = 20
_POWER_ITERATIONS = 100

_FIRST_REACH = 0.03
"""A multiplier first moves by at most this share of the mean price."""

_GROWTH = 0.5
"""Its reach then grows by this share of the farthest that it has been from its start."""


@dataclass(frozen=True, eq=False)
class KestenStep:
    """One step for all, which shrinks only at reversals beyond the first `patience` (Kesten, 1958)."""

    first: float
    patience: float
    reversals: int = 0
    last_move_mw: Floats | None = None

    @property
    def size(self) -> float:
        """The step."""
        return self.first / float(np.sqrt(1 + max(0.0, self.reversals - self.patience)))

    def after(self, move_mw: Floats, travelled: Floats) -> Self:
        """The rule once it has seen this move."""
        turned = self.last_move_mw is not None and move_mw @ self.last_move_mw < 0
        return replace(self, reversals=self.reversals + int(turned), last_move_mw=move_mw)


@dataclass(frozen=True, eq=False)
class AdaGradStep:
    """``reach / sqrt(sum of squared moves)`` for each multiplier (Duchi, Hazan and Singer, 2011)."""

    first_reach: float
    farthest: Floats | float = 0.0
    squares: Floats | float = 1.0

    @property
    def size(self) -> Floats | float:
        """The steps."""
        return (self.first_reach + _GROWTH * self.farthest) / np.sqrt(self.squares)

    def after(self, move_mw: Floats, travelled: Floats) -> Self:
        """The rule once it has seen this move, from multipliers that are this far from their start."""
        farthest = np.maximum(self.farthest, np.abs(travelled))
        return replace(self, farthest=farthest, squares=self.squares + move_mw**2)


StepRule = KestenStep | AdaGradStep


def step_rule(market: Market, start: Multipliers, given: float | None) -> StepRule:
    """1/L where costs are strictly convex, so that the dual is smooth; else a diminishing step."""
    movable = market.offers[market.offers.movable]
    smooth = len(movable) > 0 and not len(market.rules) and bool((movable.quadratic > 0).all())
    if given is not None:
        return KestenStep(given, patience=np.inf if smooth else 0)
    if smooth:
        return KestenStep(1 / _lipschitz(replace(market, offers=movable)), _PATIENCE)
    return AdaGradStep(_FIRST_REACH * max(float(np.abs(start.lmp(market.network)).mean()), 1.0))


def _lipschitz(market: Market) -> float:
    """L: the largest eigenvalue of the generators' part of the dual's Hessian, by power iteration."""
    network = market.network
    limited = np.isfinite(market.limits.most_mw) | np.isfinite(market.limits.least_mw)
    scale = np.sqrt(market.supply(1 / (2 * market.offers.quadratic)))
    vector, largest = np.random.default_rng(0).uniform(0.5, 1.5, scale.shape), 0.0
    for _ in range(_POWER_ITERATIONS):
        mw = scale * vector / np.linalg.norm(vector)
        prices = network.by_island(mw)[network.island] + network.sensitivity(
            limited * network.flow_changes(mw)
        )
        vector = scale * prices
        previous, largest = largest, float(np.linalg.norm(vector))
        if largest <= previous * (1 + 1e-6):
            break
    return largest
