"""What the operator needs of a power flow, whatever the kind of network.

A flow is read at *gauges*, each of which has an upper limit. They are, in this order: minus each voltage in
pu, each voltage, and each current in MVA at nominal voltage. `Feeder.gauges` says where they are. Arrays by
point and by gauge have a column for each period.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from gridlane_shared.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """Some gauges, each in one period."""

    gauge: Ints
    period: Ints

    @classmethod
    def where(cls, chosen: Bools) -> "Rows":
        """The entries of a mask by gauge and period."""
        gauge, period = np.nonzero(chosen)
        return cls(gauge, period)

    def __len__(self) -> int:
        return len(self.gauge)

    def __getitem__(self, chosen: Bools | Ints) -> "Rows":
        return Rows(self.gauge[chosen], self.period[chosen])

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(np.append(self.gauge, other.gauge), np.append(self.period, other.period))

    def of(self, values: Floats) -> Floats:
        """Their entries in an array by gauge and period."""
        return values[self.gauge, self.period]


NO_ROWS = Rows(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


class Envelope(NamedTuple):
    """What every plan keeps to, even with all that may be built. A dual bound needs it."""

    readings: Floats
    """The most at each gauge."""
    point_mw: Floats
    """The most at each point, either way; shape (points, 1)."""


class Cuts(NamedTuple):
    """What makes rows' tangents hold for every flow, and not only for those nearby.

    Any flow in the envelope has ``tangent - limit <= allowance + stretch * max(reading - limit, 0)``, but for
    the network's own curvature, which `Tangents.least_remainder` accounts for.
    """

    allowance: Floats
    stretch: Floats


class Curvature(Protocol):
    """An estimate H of a weighted sum's second derivative in the points' MW, made convex."""

    def concave(self, move_mw: Floats) -> Floats:
        """What H adds to the true second derivative, times a move."""

    def solve(self, softness: Floats, columns: Floats, period: Ints) -> Floats:
        """``(H + diag(1 / softness))^-1`` times each column, in that column's period."""


class Tangents(Protocol):
    """First derivatives at a flow. Its columns are the import in each period, and then the rows."""

    @property
    def slopes(self) -> Floats:
        """For one more MW at each point; shape (points, columns)."""

    def curvature(self, weights: Floats) -> Curvature:
        """That of the columns' weighted sum in each period."""

    def cuts(self, limits: Floats, envelope: Envelope) -> Cuts:
        """For the rows, whose limits these are."""

    def least_remainder(self, weights: Floats, residual: Floats, envelope: Envelope) -> Floats:
        """By period, a floor under ``residual . move + what the weighted sum rises above its tangent``.

        It holds for all exact flows in the envelope, and is minus infinity where no floor is known.
        """


class State(Protocol):
    """An exact flow of all periods."""

    @property
    def charging_mw(self) -> Floats:
        """By point."""

    @property
    def solved(self) -> Bools:
        """By period. The other figures mean nothing where the flow has no solution."""

    @property
    def import_mw(self) -> Floats:
        """By period, through all sources."""

    @property
    def readings(self) -> Floats:
        """By gauge."""

    def tangents(self, rows: Rows) -> Tangents:
        """The derivatives of the import and of these rows."""


class Flow(Protocol):
    """One feeder's physics. It keeps no state."""

    def solve(self, charging_mw: Floats, start: State | None = None) -> State:
        """The flow with this charging. A nearby flow as `start` saves time."""


def by_period(columns: Floats, period: Ints, periods: int) -> Floats:
    """The sum of each period's columns; from shape (n, columns) to (n, periods)."""
    order, total = np.argsort(period, kind="stable"), np.zeros((len(columns), periods))
    own, starts = np.unique(period[order], return_index=True)
    total[:, own] = np.add.reduceat(columns.T[order], starts).T
    return total
