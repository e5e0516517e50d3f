"""Generators' costs as segments, each of which is linear or quadratic."""

from dataclasses import dataclass

import numpy as np

from gridlane_ipso.model import CostCurve, Generators
from gridlane_shared.arrays import Columns, Floats, Ints


@dataclass(frozen=True, eq=False)
class Segments(Columns):
    """A generator's output is the sum of its segments. Its first reaches down, and its last up, for ever."""

    owner: Ints
    start_mw: Floats
    """Minus infinity for a first segment, which counts its MW from zero."""
    end_mw: Floats
    linear: Floats
    quadratic: Floats

    def shares(self, output_mw: Floats) -> Floats:
        """Each segment's part of its generator's output, by period."""
        counted_from_mw = np.where(np.isfinite(self.start_mw), self.start_mw, 0.0)[:, None]
        return np.clip(output_mw[self.owner], self.start_mw[:, None], self.end_mw[:, None]) - counted_from_mw


def cost_segments(generators: Generators, *, relaxed: bool) -> tuple[Segments, Floats]:
    """The segments, and each generator's constant $/h.

    When relaxed, a cost is the convex envelope of being off for nothing or on within the limits. That is a
    straight line from zero to the knee, the output with the least cost per MWh, and then the curve itself.
    """
    may_stop = (generators.min_mw >= 0) & relaxed
    plain = np.ones(len(generators.rows), dtype=bool)
    plain[list(generators.curves)] = False
    knee_mw = np.where(may_stop & plain, _knees(generators), 0.0)
    constant = np.where(may_stop, np.minimum(generators.constant, 0), generators.constant).astype(np.float64)
    constant[knee_mw > 0] = 0

    whole = np.flatnonzero(plain & (knee_mw == 0))
    endless = np.full(len(whole), np.inf)
    parts = [Segments(whole, -endless, endless, generators.linear[whole], generators.quadratic[whole])]
    parts += _envelopes(generators, np.flatnonzero(knee_mw > 0), knee_mw[knee_mw > 0])
    for index, curve in generators.curves.items():
        limits_mw = (generators.min_mw[index], generators.max_mw[index])
        segments, constant[index] = _piecewise(index, curve, limits_mw if may_stop[index] else None)
        parts.append(segments)
    return Segments.joined(*parts), constant


def _knees(generators: Generators) -> Floats:
    fixed, quadratic = np.maximum(generators.constant, 0.0), generators.quadratic
    squared = np.divide(fixed, quadratic, out=np.where(fixed > 0, np.inf, 0.0), where=quadratic > 0)
    return np.clip(np.sqrt(squared), generators.min_mw, generators.max_mw)


def _envelopes(generators: Generators, owner: Ints, knee_mw: Floats) -> list[Segments]:
    quadratic, linear = generators.quadratic[owner], generators.linear[owner]
    rise = quadratic * np.where(quadratic > 0, knee_mw, 0.0)
    mean_cost = rise + linear + generators.constant[owner] / knee_mw
    bends, endless = knee_mw < generators.max_mw[owner], np.full(len(owner), np.inf)
    return [
        Segments(owner, -endless, np.where(bends, knee_mw, np.inf), mean_cost, np.zeros(len(owner))),
        Segments(owner, knee_mw, endless, linear + 2 * rise, quadratic)[bends],
    ]


def _piecewise(owner: int, curve: CostCurve, on_mw: tuple[float, float] | None) -> tuple[Segments, float]:
    """A curve's segments and constant. With `on_mw`, its limits when it is on, those of its envelope."""
    mw, dollars = np.array(curve.mw), np.array(curve.dollars)
    slopes = np.diff(dollars) / np.diff(mw)
    constants, corners_mw = dollars[:-1] - slopes * mw[:-1], mw[1:-1]
    constant = float(constants[0])
    if on_mw is not None:
        # Cost per MWh falls along a segment whose line passes above the origin, and rises along any other.
        rising = np.append(-np.inf, corners_mw)[constants <= 0]
        knee_mw = float(np.clip(rising.min(initial=np.inf), *on_mw))
        at = int(np.searchsorted(corners_mw, knee_mw, side="right"))
        slopes, corners_mw, constant = slopes[at:], corners_mw[at:], min(float(constants[at]), 0.0)
        if knee_mw > 0:
            mean_cost, constant = slopes[0] + constants[at] / knee_mw, 0.0
            slopes, corners_mw = np.append(mean_cost, slopes), np.append(knee_mw, corners_mw)
            if knee_mw >= on_mw[1]:
                slopes, corners_mw = slopes[:1], corners_mw[:0]
    ends_mw = np.append(-np.inf, corners_mw), np.append(corners_mw, np.inf)
    return Segments(np.full(len(slopes), owner), *ends_mw, slopes, np.zeros(len(slopes))), constant
