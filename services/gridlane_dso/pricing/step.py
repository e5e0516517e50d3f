"""The best MW to sell at given prices, by sequential quadratic programming (SQP) round the exact flow.

Each pass solves the flow, adds the limits that it breaks as rows, and takes one Newton step within them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridlane_dso.flow.base import State
from gridlane_dso.pricing.limits import ROUNDING, Limits
from gridlane_dso.pricing.linear import Linearisation, Pricing
from gridlane_dso.pricing.quadratic import Block, Purchases, solve_dual
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.threads import checkpoint, spread

MOST_PASSES = 40
SETTLED = 1e-6
"""The passes end when marginal prices are off by less than this share of the mean price."""
LEAST_SLOPE = 1e-6
"""The curvature at a point is taken to be at least this share of the mean price over the feeder's MW."""
TRUST_PU = 0.1
"""No pass moves a voltage further."""
_FAR = 10.0
"""A row that costs nothing is dropped once it is this many times its slack inside its limit."""
LARGE = 2000
"""On a feeder with more gauges a pass is dear. Its ADMM steps are inexact, and it watches fewer rows."""
_INEXACT = 0.1
"""Such a step ends within the slack, once this share of its error is left. The next round mends the rest."""
_MOST_NEW = 16
"""There, a pass adds so many rows of a kind in a period at most. Those of a trunk are nearly alike."""
_MOST_IDLE = 4
"""There, a row that has cost nothing for so many steps is dropped however near it is."""
_MOST_CUTBACKS = 40


@dataclass(frozen=True, eq=False)
class Terms:
    """What one feeder is paid: ``prices * MW - rho / 2 * (MW - target_mw)^2``, by point and period."""

    used: Bools
    """By point. The others stay at 0."""
    prices: Floats
    target_mw: Floats
    rho: Floats

    @property
    def mean_price(self) -> float:
        """The size of the prices, and at least $1/MWh."""
        return max(float(np.abs(self.prices[self.used]).mean()), 1.0) if self.used.any() else 1.0

    def softness(self, limits: Limits, least_slope: float) -> Floats:
        """One over `rho`, which is kept above a share of the mean price over the feeder's MW."""
        size_mw = max(np.abs(limits.base.import_mw).max(), np.abs(self.target_mw).sum(axis=0).max(), 1e-3)
        return np.asarray(self.used[:, None] / np.maximum(self.rho, least_slope * self.mean_price / size_mw))


class SupplyTerms(NamedTuple):
    """What the operator pays: ``prices * MW + rho / 2 * (MW - target_mw)^2``, by supply point and period."""

    of_feeder: Sequence[int]
    prices: Floats
    target_mw: Floats
    rho: Floats


class Sale(NamedTuple):
    """One feeder's answer."""

    pricing: Pricing
    prices: Floats
    """Its marginal prices, with those of the term that makes a concave cost convex."""
    settled: bool


def best_sales(
    starts: Sequence[Pricing],
    terms: Sequence[Terms],
    supply: SupplyTerms | None,
    most_passes: int = MOST_PASSES,
    threads: int = 1,
) -> list[Sale]:
    """The most profitable MW within the limits. Without `supply`, the starts' supply prices stay.

    Losses at a negative price are a concave cost, and a plain ADMM step would run away from its target. With
    `supply`, a proximal term round the target therefore turns that curvature over. It vanishes once the step
    meets its target, so the fixed points stay the same. Only feeders with the same supply point are tied.
    """
    searches = [_Search(start, own, supply is not None) for start, own in zip(starts, terms, strict=True)]
    tolerance = SETTLED * max(own.mean_price for own in terms)
    sharing: dict[int, list[_Search]] = {}
    for search, point in zip(searches, supply.of_feeder if supply else range(len(searches)), strict=True):
        sharing.setdefault(point, []).append(search)

    def settle(point: int) -> None:
        own = sharing[point]
        for _ in range(most_passes):
            checkpoint()
            purchases = _purchases(own, supply, point) if supply else None
            bought = not purchases or (np.abs(purchases.surplus_mw) <= tolerance * purchases.softness).all()
            if (bought or any(search.inexact for search in own)) and all(search.settled for search in own):
                break
            blocks = spread(_Search.block, own, threads)
            steps = list(zip(own, blocks, solve_dual(blocks, purchases), strict=True))
            spread(lambda step: step[0].advance(*step[1:]), steps, threads)

    spread(settle, list(sharing), threads)
    return [Sale(search.pricing, search.prices, search.settled) for search in searches]


def newton_block(
    pricing: Pricing, gradient: Floats, softness: Floats, damping: Floats | float = 1.0
) -> Block:
    """A feeder's part of the quadratic program at a pricing. `damping` multiplies each period's curvature."""
    linear, periods = pricing.linear, pricing.linear.limits.periods
    period = np.append(np.arange(periods), linear.period)
    solved = linear.curvature(pricing.weights).solve(softness, np.hstack([gradient, linear.slopes]), period)
    solved /= np.broadcast_to(damping, periods)[period]
    return Block(pricing, gradient, solved[:, :periods], solved[:, periods:])


def trusted_move(limits: Limits, state: State, move_mw: Floats) -> tuple[State, Floats]:
    """The flow after a move, cut back in each period until it is small enough, and the shares kept."""
    share = np.ones(limits.periods)
    for _ in range(_MOST_CUTBACKS):
        moved = limits.flow.solve(state.charging_mw + share * move_mw, state)
        swing_pu = np.abs(moved.readings[limits.voltages] - state.readings[limits.voltages]).max(axis=0)
        if (moved.solved & (swing_pu <= TRUST_PU)).all():
            return moved, share
        cutback = np.where(swing_pu <= TRUST_PU, 1.0, 0.9 * TRUST_PU / np.maximum(swing_pu, TRUST_PU))
        share *= np.where(moved.solved, cutback, 0.2)
    return state, np.zeros(limits.periods)


class _Search:
    """One feeder's way through the passes."""

    def __init__(self, start: Pricing, terms: Terms, convexify: bool) -> None:
        self._limits, self._terms, self._convexify = start.linear.limits, terms, convexify
        self._softness = terms.softness(self._limits, LEAST_SLOPE)
        self._damping = np.ones(self._limits.periods)
        self._price(start)
        self.settled = False
        self.inexact = self._ageing = convexify and len(self._limits.limit) > LARGE
        self._enough = _INEXACT * self.inexact * np.abs(self._gradient).max(initial=0)

    def block(self) -> Block:
        return newton_block(self.pricing, self._gradient, self._softness, self._damping)

    def advance(self, block: Block, change: Floats) -> None:
        """Take the step that the program chose, and see how well its model held."""
        limits, linear, periods = self._limits, self.pricing.linear, self._limits.periods
        move_mw, weights = block.move_mw(change), self.pricing.weights + change
        state, share = trusted_move(limits, linear.state, move_mw)
        excess, rows, multipliers = limits.readings(state) - limits.limit, linear.rows, weights[periods:]
        slack = limits.slack[rows.gauge, 0]
        missed = np.abs(rows.of(excess) - linear.excess - linear.change(move_mw)[periods:]) / slack

        excess -= np.minimum(limits.needed(excess, rows), limits.room)[limits.group]
        watched = np.zeros(excess.shape, dtype=np.bool_)
        watched[rows.gauge, rows.period] = True
        new = limits.worst(excess)
        new = new[~watched[new.gauge, new.period]]
        off = np.append(missed, new.of(excess) / limits.slack[new.gauge, 0]).max(initial=0)
        new = limits.foremost(new, excess, _MOST_NEW) if self.inexact else new
        kept = (
            (multipliers > 0) | (rows.of(excess) > -_FAR * slack) | bool(len(new)) | (missed > ROUNDING).any()
        )
        idle = np.where(multipliers > 0, 0, self.pricing.idle + self._ageing)
        kept &= idle <= _MOST_IDLE
        self._ageing = False
        linear, none = Linearisation(limits, state, rows[kept] + new), np.zeros(len(new), dtype=np.int64)
        self._price(
            Pricing(
                linear, weights[:periods], np.append(multipliers[kept], none), np.append(idle[kept], none)
            )
        )

        self._adapt(move_mw, block.residual(change), share)
        level = np.abs(self._gradient).max(initial=0) <= max(SETTLED * self._terms.mean_price, self._enough)
        self.settled = bool(level and off <= (1 if self.inexact else ROUNDING) and (share == 1).all())

    def _price(self, pricing: Pricing) -> None:
        terms, beyond_mw = self._terms, pricing.linear.state.charging_mw - self._terms.target_mw
        self.pricing, self.prices = pricing, pricing.prices
        if self._convexify:
            self.prices = self.prices + pricing.linear.curvature(pricing.weights).concave(beyond_mw)
        self._gradient = terms.used[:, None] * (self.prices - terms.prices + terms.rho * beyond_mw)

    def _adapt(self, move_mw: Floats, before: Floats, share: Floats) -> None:
        """Rescale a period's curvature where the secant along the move shows it to be far out."""
        expected = -share * (move_mw * before).sum(axis=0)
        found = (move_mw * (self._gradient - before)).sum(axis=0)
        telling = (expected > 0) & (np.abs(before).max(axis=0, initial=0) > SETTLED * self._terms.mean_price)
        ratio = np.divide(found, expected, out=np.ones(len(share)), where=telling)
        self._damping = np.maximum(
            self._damping * np.where(np.abs(ratio - 1) > 0.3, ratio.clip(0.25, 10), 1), 1
        )


def _purchases(searches: Sequence[_Search], supply: SupplyTerms, point: int) -> Purchases:
    drawn_mw = sum(search.pricing.linear.added_mw for search in searches)
    beyond_mw = (searches[-1].pricing.supply - supply.prices[point]) / supply.rho[point]
    return Purchases(1 / supply.rho[point], drawn_mw - supply.target_mw[point] - beyond_mw)
