"""Penalty continuation, for a long run whose prices creep.

Near the limit of what can be served, the two curves run almost parallel for a long way. The mismatch then
stands still, and prices move by only ρ times it in a round. A stiff ρ moves them fast, but holds the MW, so
that prices run ahead. So ρ is stiffened until prices have gone a set distance, and then softened until the
MW have caught up. The next distance comes from the secant method on the mismatch, as in the method of
multipliers with an accelerated outer loop.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gridlane_shared.arrays import Floats

RESTING, SOFTEST, STIFFEST = 0.1, 0.004, 50.0
"""Common penalties, as shares of the natural slope."""
STIFFENING, SOFTENING = 2.0, 1.7
"""The factors from round to round. Faster changes set prices swinging."""
STILL, STILL_ROUNDS = 0.25, 5
"""The mismatch stands still if it changes by less than this share in so many rounds."""
MOST_ROUNDS = 25
"""For each rest and each climb."""
BALANCING_ROUNDS = 60
"""Where prices do not creep, residual balancing gets so many rounds before the next look."""
FIRST_STRIDE, LEAST_STRIDE = 0.25, 2e-3
"""Distances, as shares of the prices' size."""
MOST_GROWTH = 2.0
"""The most by which one distance may exceed the last."""


class Progress(NamedTuple):
    """A round's outcome, scaled so that all points count alike."""

    mismatch_mw: Floats
    prices: Floats
    mostly_mw: bool
    """Whether the primal residual is larger than the dual one."""


Schedule = Generator[float | None, Progress, None]
"""Is sent each round's outcome, and gives the next common ρ, or nothing to leave ρ to residual balancing."""


def continuation() -> Schedule:
    """Look for creeping prices from time to time, and stride on until they have found their level."""
    share = FIRST_STRIDE
    while True:
        now, still = yield from _rest()
        creeping = still and now.mostly_mw
        while creeping:
            yield from _stride(now, share * _size(now.prices))
            before, (now, _) = now, (yield from _rest())
            share = max(_secant(before, now) / _size(now.prices), LEAST_STRIDE)
            creeping = share > LEAST_STRIDE
        for _ in range(BALANCING_ROUNDS):
            yield None


def _rest() -> Generator[float, Progress, tuple[Progress, bool]]:
    """Wait for the mismatch to stand still. Gives the last outcome, and whether it does."""
    seen = []
    for _ in range(MOST_ROUNDS):
        now = yield RESTING
        seen.append(now.mismatch_mw)
        if len(seen) >= STILL_ROUNDS and _size(seen[-1] - seen[-STILL_ROUNDS]) < STILL * _size(seen[-1]):
            return now, True
    return now, False


def _secant(before: Progress, now: Progress) -> float:
    """How far prices must go for the mismatch along their last move to vanish."""
    moved = now.prices - before.prices
    left, gained = abs(now.mismatch_mw @ moved), (before.mismatch_mw - now.mismatch_mw) @ moved
    return _size(moved) * float(left / gained if left < MOST_GROWTH * gained else MOST_GROWTH)


def _stride(start: Progress, distance: float) -> Schedule:
    """Stiffen until prices are half way or the mismatch is half gone, soften, and return to rest."""
    share, whole = RESTING, start.mismatch_mw @ start.mismatch_mw
    for _ in range(MOST_ROUNDS):
        now = yield (share := min(share * STIFFENING, STIFFEST))
        if 2 * _size(now.prices - start.prices) > distance or 2 * now.mismatch_mw @ start.mismatch_mw < whole:
            break
    softest = max(SOFTEST, RESTING**2 / share / 4)
    while share > softest:
        yield (share := max(share / SOFTENING, softest))
    while (share := share * SOFTENING) < RESTING:
        yield share


def _size(vector: Floats) -> float:
    return float(np.linalg.norm(vector))
