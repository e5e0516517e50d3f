"""A program as the interior-point method sees it, and the places from which that method starts.

Each row has a slack that carries its limits, so the program is ``A x - slack = 0`` within bounds. Arrays of
shape (2, ·) hold the lower bounds' side and then the upper bounds'.
"""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.market.backends import Answer
from gridlane_ipso.market.formulations import PtdfProgram
from gridlane_ipso.market.normal import NormalEquations
from gridlane_shared.arrays import Floats, Ints

_FIRST_INSET = 10
"""A cold start lies at most this many usual spans inside its bounds."""

_COLD_MU = 10
_WARM_MU = 0.05
"""The first μ: as a multiple of the mean cost at a cold start, and of a guess's worst error in dollars."""

_FAINT = 0.5
"""Scales the slope below which a warm start takes an unknown to be undecided between its bounds."""

_ABSORBED = 100
"""An iterate can take in a new row whose excess is worth at most this many times its μ."""

_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point strictly inside the bounds, with multipliers."""

    v: Floats
    """The unknowns, and then the slacks."""
    y: Floats
    """The rows' multipliers."""
    room: Floats
    """The distance to each bound, or 1 where there is none."""
    z: Floats
    """The bounds' multipliers."""
    mu: float
    """The mean of ``room * z``, which the method drives to zero."""


class Barrier:
    """The costs and bounds of the unknowns and slacks together."""

    def __init__(self, program: PtdfProgram, like: "Barrier | None" = None) -> None:
        offers, (least, most) = program.offers, program.ranges()
        self.count = len(offers)
        self.equations: NormalEquations = NormalEquations(program, like.equations if like else None)
        self.linear = np.append(offers.linear, np.zeros(len(least)))
        self.curvature = np.append(2 * offers.quadratic, np.zeros(len(least)))
        self._lower, self._upper = np.append(offers.min_mw, least), np.append(offers.max_mw, most)
        self._span = self._upper - self._lower
        self.free = (self._span > 0) * 1.0
        self.finite = np.isfinite([self._lower, self._upper]) * self.free
        self.bounds = max(float(self.finite.sum()), 1.0)

    def charges(self, y: Floats) -> Floats:
        """What the rows' multipliers add to the Lagrangian's gradient in each unknown and slack."""
        return np.concatenate([self.equations.transposed_times(y), -y])

    def is_farkas_certificate(self, y: Floats) -> bool:
        """Whether this mix of the rows cannot be met within the bounds, so that the program has no answer."""
        charges = self.charges(y)
        terms = charges * np.where(charges > 0, self._lower, np.where(charges < 0, self._upper, 0.0))
        return bool(terms.sum() > 1e-9 * np.abs(terms).sum())

    def cold_start(self) -> Iterate:
        """Well inside every bound."""
        inset = np.minimum(self._span / 2, _FIRST_INSET * self._usual_span())
        inset[self.count :] = np.where(np.isfinite(self._span), self._span / 2, inset)[self.count :]
        mu = _COLD_MU * max(float(np.mean(np.abs(self.linear) * inset)), 1e-3)
        v = self._with_slacks(np.zeros(self.count))
        return self._centred(v, np.zeros(len(v) - self.count), inset, mu)

    def warm_start(self, guess: Answer) -> Iterate:
        """Near a guess: the better that it is, the nearer."""
        y, wanted, usual = guess.row_prices, self._with_slacks(guess.x), self._usual_span()
        v, charges = np.clip(wanted, self._lower, self._upper), self.charges(y)
        slope = self.linear + self.curvature * v + charges
        price = max(float(np.mean(np.abs(charges[: self.count]))), 1e-2)
        way = np.minimum(np.where(slope > 0, v - self._lower, self._upper - v), usual)
        way = np.minimum(way, np.abs(slope) / (self.curvature + 1e-12))
        worst = float(np.max(np.abs(slope) * way + price * np.abs(wanted - v)))
        mu = float(np.clip(_WARM_MU * worst, 1e-9 * price * usual, price * usual))
        faint = _FAINT * np.sqrt(mu * price / usual)
        return self._centred(v, y, mu / np.maximum(np.abs(slope), faint), mu)

    def remapped(self, was: Iterate, places: Ints) -> tuple[Iterate, bool]:
        """Remap an iterate to rows that now have these places, or -1. True if it is still a usable start."""
        count, size, stay = self.count, len(self._span), np.flatnonzero(places >= 0)
        kept = places[stay]
        y, new = np.zeros(size - count), np.delete(np.arange(count, size), kept)
        y[kept] = was.y[stay]
        wanted = self._with_slacks(was.v[:count])[new]
        price = max(float(np.mean(np.abs(self.equations.transposed_times(y)))), 1e-2)
        excess = np.abs(wanted - np.clip(wanted, self._lower[new], self._upper[new]))
        now = self._centred(wanted, y, np.maximum(excess, was.mu / price), was.mu, new)

        def joined(old: Floats, added: Floats) -> Floats:
            both = np.empty((*old.shape[:-1], size))
            both[..., :count], both[..., count + kept] = old[..., :count], old[..., count + stay]
            both[..., new] = added
            return both

        v, room, z = joined(was.v, now.v), joined(was.room, now.room), joined(was.z, now.z)
        return Iterate(v, y, room, z, was.mu), price * excess.max(initial=0.0) <= _ABSORBED * was.mu

    def _usual_span(self) -> float:
        spans = self._span[np.isfinite(self._span) & (self._span > 0)]
        return float(np.median(spans)) if len(spans) else 1.0

    def _with_slacks(self, x: Floats) -> Floats:
        x = np.clip(x, self._lower[: self.count], self._upper[: self.count])
        return np.append(x, self.equations.times(x))

    def _centred(self, v: Floats, y: Floats, inset: Floats, mu: float, part: Ints | slice = _ALL) -> Iterate:
        lower, upper, finite = self._lower[part], self._upper[part], self.finite[:, part]
        inset = np.minimum(inset, self._span[part] / 2)
        v = np.clip(v, lower + inset, upper - inset)
        room = np.where(finite, np.maximum([v - lower, upper - v], inset), 1.0)
        return Iterate(v, y, room, finite * (mu / room), mu)
