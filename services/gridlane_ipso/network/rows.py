"""Limits on flows, each keyed by a line, an outage and a period."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridlane_ipso.network.flows import summed
from gridlane_shared.arrays import Bools, Columns, Floats, Ints

INTACT = -1
"""The outage of a row that limits a flow in the intact grid."""


@dataclass(frozen=True, eq=False)
class LineRows(Columns):
    """Each keeps ``flow[line] + share * flow[outage]`` within its limits in one period."""

    line: Ints
    outage: Ints
    period: Ints
    share: Floats
    """The part of the lost line's flow that moves to this line: the LODF. It is 0 in the intact grid."""
    least_mw: Floats
    most_mw: Floats

    @classmethod
    def none(cls) -> Self:
        """No rows."""
        index, value = np.zeros(0, dtype=np.int64), np.zeros(0)
        return cls(index, index, index, value, value, value)

    def keys(self, line_count: int) -> Ints:
        """A number for each row that no other (line, outage, period) has."""
        return (self.period * (line_count + 1) + self.outage + 1) * line_count + self.line

    def distinct(self) -> tuple[Self, Ints]:
        """One row for each pair of line and outage, whatever its period, and each row's place among those."""
        pairs = self.outage * (self.line.max(initial=0) + 1) + self.line
        _, first, place = np.unique(pairs, return_index=True, return_inverse=True)
        return self[first], place

    def by_limit(self) -> Iterator[tuple[int, int, Bools]]:
        """Each pair of line and outage in the order of its first row, with a mask of its rows."""
        for line, outage in dict.fromkeys(zip(self.line.tolist(), self.outage.tolist(), strict=True)):
            yield line, outage, (self.line == line) & (self.outage == outage)

    def flows(self, flow_mw: Floats) -> Floats:
        """What each row limits, from the intact grid's flows by line and period."""
        return flow_mw[self.line, self.period] + self.share * flow_mw[self.outage, self.period]

    def overload(self, flow_mw: Floats) -> Floats:
        """How far each row is beyond its nearer limit; below zero where there is room."""
        limited_mw = self.flows(flow_mw)
        return np.maximum(limited_mw - self.most_mw, self.least_mw - limited_mw)

    def nearer_limit(self, flow_mw: Floats) -> tuple[Bools, Floats]:
        """Whether each row is nearer to its upper limit, and that limit in the direction that it bounds."""
        limited_mw = self.flows(flow_mw)
        upper = self.most_mw - limited_mw <= limited_mw - self.least_mw
        return upper, np.where(upper, self.most_mw, -self.least_mw)

    def on_flows(self, prices: Floats, shape: tuple[int, int]) -> Floats:
        """A price for each row as prices of the intact grid's flows: the transpose of `flows`."""
        lines = np.concatenate([self.line, np.maximum(self.outage, 0)])
        cells = lines * shape[1] + np.concatenate([self.period, self.period])
        return summed(cells, np.concatenate([prices, self.share * prices]), shape[0] * shape[1]).reshape(
            shape
        )
