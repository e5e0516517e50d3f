"""Row generation (lazy constraints): the limits on flows that a solver is shown, and when that list changes.

Rows enter when they are broken, or are likely to be. They leave at most once during a solve, so that it
cannot cycle, and again at its end. The policy sets only the speed: `Clearing.error` checks every limit.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gridlane_ipso.market.market import Clearing
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.rows import INTACT, LineRows
from gridlane_shared.arrays import Floats, Ints

_ROWS_PER_PASS = 40
"""In each period."""

_OVERLOAD_MW = 1e-8
"""Keeps the rounding of a flow from bringing its row in."""

_NEAR = 0.05
"""A row stays on the watchlist while it has less room than this share of its flow."""

_LIKELY = 0.3
"""A limit that is watched in one period is also watched in those in which it has less room than this."""

_UNDER_WAY = (1e-6, 0.1)
_WORTH_DROPPING = 300
"""Rough answers bring in rows that are not needed. At such an error they leave, once, if they are so many."""


@dataclass(frozen=True, eq=False)
class Watchlist:
    """Line rows by period and then by key, and a row of H for each line that they involve."""

    rows: LineRows = field(default_factory=LineRows.none)
    known: dict[int, Floats] = field(default_factory=dict)

    def of(self, rows: LineRows, network: Network) -> Self:
        """A list of these rows, each once, which takes over the rows of H that it can."""
        lines = sorted({*rows.line.tolist(), *rows.outage.tolist()} - {INTACT})
        known = {line: self.known[line] for line in lines if line in self.known}
        if new := [line for line in lines if line not in known]:
            factors = network.shift_factors(np.array(new, dtype=np.int64))
            known |= {line: row.copy() for line, row in zip(new, factors, strict=True)}
        return type(self)(rows[np.unique(rows.keys(network.line_count), return_index=True)[1]], known)

    def factors(self, bus: Ints) -> tuple[Floats, Ints]:
        """What a MW at each of these buses adds to each distinct row, and which of those each row is."""
        if not len(self.rows):
            return np.zeros((0, len(bus))), np.zeros(0, dtype=np.int64)
        rows, place = self.rows.distinct()
        factors = np.array([self.known[line].take(bus) for line in rows.line.tolist()])
        for after in np.flatnonzero(rows.outage != INTACT).tolist():
            factors[after] += rows.share[after] * self.known[rows.outage[after]][bus]
        return factors, place

    def most_broken(self, clearing: Clearing) -> LineRows:
        """The rows to add. The list may double in a pass, so that many full lines take few passes."""
        broken, (line_count, periods) = clearing.broken, clearing.flow_mw.shape
        if not len(broken):
            return broken
        overload_mw = broken.overload(clearing.flow_mw)
        new = (overload_mw > _OVERLOAD_MW) & ~np.isin(broken.keys(line_count), self.rows.keys(line_count))
        broken = broken[new][np.lexsort((-overload_mw[new], broken.period[new]))]
        rank = np.arange(len(broken)) - np.searchsorted(broken.period, broken.period)
        return broken[rank < max(_ROWS_PER_PASS, len(self.rows) // periods)]

    def nearly_binding(self, clearing: Clearing) -> Self:
        """The list to start the next solve with."""
        return self.of(_nearly_met(clearing, clearing.multipliers.rows, _NEAR), clearing.market.network)


def without_idle_rows(clearing: Clearing) -> LineRows | None:
    """The rows that a solve still needs, if it is well under way and can spare many."""
    rows = clearing.multipliers.rows
    if not clearing.rough or len(rows) < _WORTH_DROPPING:
        return None
    near = _nearly_met(clearing, rows, _LIKELY)
    worth_it = len(rows) - len(near) >= max(_WORTH_DROPPING, len(near) / 2)
    return near if worth_it and _UNDER_WAY[0] < clearing.error < _UNDER_WAY[1] else None


def with_likely_rows(clearing: Clearing, rows: LineRows, *, warm: bool) -> LineRows:
    """Add what tends to break as a rough clearing gets better: the same limits in other periods.

    After a `warm` start the flows are nearly final, so the lines that are nearly full count too.
    """
    if not clearing.rough:
        return rows
    limits, flow_mw = clearing.market.limits, clearing.flow_mw
    rows += _nearly_met(clearing, limits.in_every_period(rows), _LIKELY)
    if warm:
        room_mw = np.minimum(limits.most_mw - flow_mw, flow_mw - limits.least_mw)
        rows += limits.intact((room_mw >= 0) & (room_mw < _NEAR * np.abs(flow_mw)))
    return rows


def _nearly_met(clearing: Clearing, rows: LineRows, share: float) -> LineRows:
    """The rows that have less room than this share of their flow."""
    return rows[rows.overload(clearing.flow_mw) > -share * np.abs(rows.flows(clearing.flow_mw))]
