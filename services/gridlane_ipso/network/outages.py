"""What the loss of one line does to the others' flows, by line outage distribution factors (LODFs).

A line is as good as gone when a phase shift in it cancels its flow. So an LODF is a ratio of two flows that
such a shift drives, which also holds for a line without reactance.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from gridlane_ipso.model import GridModel, Security
from gridlane_ipso.network.flows import Network
from gridlane_ipso.network.rows import LineRows
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.deadline import check_deadline

_AT_ONCE = 128
"""So many lines' factors are held as a dense block at a time."""

_SLIGHT = 0.05
"""A factor is not stored if a fully loaded line's loss moves less than this share of the other's rating."""

_CELLS_AT_ONCE = 500_000


class Outages:
    """The outages that a dispatch must survive. It never changes, so threads may share it."""

    def __init__(self, network: Network, model: GridModel, security: Security) -> None:
        self._network = network
        branches = model.branches
        self.rating_mw = model.emergency_mw
        """The emergency ratings, by line and period."""
        self._lowest_mw = self.rating_mw.min(axis=1)
        asked = np.unique(security.outages)
        splits = _bridges(network, branches.tail, branches.head)[asked]
        self.lines: Ints = asked[~splits]
        self.skipped: Ints = asked[splits]
        """Those that would split the grid."""
        rated = np.isfinite(branches.limit_mw) & (branches.limit_mw > 0)
        self._usual_mw = np.where(rated, branches.limit_mw, branches.limit_mw[rated].max(initial=1.0))

    def broken(self, flow_mw: Floats, margin_mw: float = 0.0) -> LineRows:
        """For each line and period, the outage that takes it furthest beyond its emergency rating, if any.

        The stored factors settle most lines. One so full that a slight factor could matter gets all of its.
        """
        if not len(self.lines):
            return LineRows.none()
        lost_mw = flow_mw[self.lines]
        fullest = np.abs(lost_mw / self._usual_mw[self.lines, None]).max()
        with np.errstate(invalid="ignore", divide="ignore"):
            loading = (np.abs(flow_mw).max(axis=1) + margin_mw) / self._lowest_mw
        full = np.flatnonzero(~(loading + _SLIGHT * fullest <= 1))
        table = self._table[0]
        stored = ~np.isin(table.row, full)
        found = self._worst(table.row[stored], table.col[stored], table.data[stored], flow_mw, margin_mw)
        for start in range(0, len(full), _AT_ONCE):
            lines = full[start : start + _AT_ONCE]
            shares = self._shares(lines)
            line, outage = np.nonzero(shares)
            found += self._worst(lines[line], self.lines[outage], shares[line, outage], flow_mw, margin_mw)
        return found

    def _worst(self, line: Ints, outage: Ints, share: Floats, flow_mw: Floats, margin_mw: float) -> LineRows:
        """Of these pairs, the worst broken one for each line and period."""
        largest_mw = np.abs(flow_mw).max(axis=1)
        reach_mw = largest_mw[line] + np.abs(share) * largest_mw[outage]
        near = np.flatnonzero(reach_mw + margin_mw > self._lowest_mw[line])
        found, step = LineRows.none(), max(_CELLS_AT_ONCE // flow_mw.shape[1], 1)
        for start in range(0, len(near), step):
            pairs = near[start : start + step]
            after_mw = flow_mw[line[pairs]] + share[pairs, None] * flow_mw[outage[pairs]]
            place, period = np.nonzero(np.abs(after_mw) + margin_mw > self.rating_mw[line[pairs]])
            pairs = pairs[place]
            rating_mw = self.rating_mw[line[pairs], period]
            found += LineRows(line[pairs], outage[pairs], period, share[pairs], -rating_mw, rating_mw)
            worst_first = np.argsort(-found.overload(flow_mw), kind="stable")
            cells = (found.period * len(flow_mw) + found.line)[worst_first]
            found = found[worst_first[np.unique(cells, return_index=True)[1]]]
        return found

    def _shares(self, lines: Ints) -> Floats:
        """These lines' factors for every outage. A shift in one line drives in another what it would back."""
        check_deadline()
        shares = -self._network.loop_flows(lines)[self.lines].T / self._table[1]
        shares[(lines[:, None] == self.lines) | (np.abs(shares) < 1e-12)] = 0
        return np.asarray(shares)

    @cached_property
    def _table(self) -> tuple[sparse.coo_array, Floats]:
        """The factors that are not slight, by (line, outage), and the flow of a shift in each lost line."""
        parts, own = [], []
        for start in range(0, len(self.lines), _AT_ONCE):
            check_deadline()
            lost = self.lines[start : start + _AT_ONCE]
            driven, each = self._network.loop_flows(lost), np.arange(len(lost))
            own.append(driven[lost, each])
            shares = -driven / own[-1]
            shares[lost, each] = 0
            line, outage = np.nonzero(
                np.abs(shares) * self._usual_mw[lost] > _SLIGHT * self._lowest_mw[:, None]
            )
            parts.append((shares[line, outage], line, lost[outage]))
        share, line, outage = map(np.concatenate, zip(*parts, strict=True))
        return sparse.coo_array((share, (line, outage)), (self._network.line_count,) * 2), np.concatenate(own)


def _bridges(network: Network, tail: Ints, head: Ints) -> Bools:
    """The lines that lie on no loop: those of a depth-first tree that no other line spans."""
    root, count = network.bus_count, network.bus_count + 1
    ends = np.append(tail, np.full(network.island_count, root)), np.append(head, network.slack)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    order, parent = depth_first_order(graph, root, directed=False)
    rank = np.argsort(order)
    lower = np.where(rank[tail] > rank[head], tail, head)
    upper = tail + head - lower
    spanning = (np.bincount(lower, minlength=count) - np.bincount(upper, minlength=count)).tolist()
    for bus, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist(), strict=True):
        spanning[above] += spanning[bus]
    return np.asarray((parent[lower] == upper) & (np.array(spanning)[lower] == 1))
