"""The DC network: flows from injections, and how each flow answers an injection or a phase shift.

One sparse factorisation stands in for the matrix H of (14). Its unknowns are the line flows as well as
the angles, so a line without reactance needs no special case. Arrays by bus or by line may have a second
axis, such as the period.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridlane_ipso.model import Branches, GridModel
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.sparse import assembled

_LOOP_REACTANCE = 1e-8
"""Per unit. Lines of no reactance that form a loop get this much, so that their flows are defined."""

_SOLVED_AT_ONCE = 12
"""More right-hand sides than this fall out of the processor's cache."""


class Network:
    """The lines of a grid. It never changes, so threads may share it."""

    def __init__(self, model: GridModel) -> None:
        branches = model.branches
        self.bus_count, self.line_count = len(model.buses.ids), len(branches.rows)
        self.island = components(self.bus_count, branches.tail, branches.head)
        references_first = np.argsort(~model.buses.reference, kind="stable")
        self.slack: Ints = references_first[np.unique(self.island[references_first], return_index=True)[1]]
        """Each island's reference bus, or its first bus if it has none."""
        self.island_count = len(self.slack)

        self._others = np.delete(np.arange(self.bus_count), self.slack)
        self._ends = branches.tail, branches.head
        self._laws = _laws(branches, self._others, self.bus_count)
        self.shift = -model.base_mva * branches.shift_rad
        try:
            self._factor = splu(self._laws, relax=1, panel_size=1)
        except RuntimeError:
            cause = "positive and negative reactances cancel round a loop, so the flows are not defined"
            raise InputError(
                Problem(cause, "Check the branches with a negative x", model.source, "mpc.branch")
            ) from None
        self.idle_flow_mw = self._solve(self.shift, np.zeros(self.bus_count))
        """The flows that phase shifters drive when nothing is injected."""

    @cached_property
    def voltage_law(self) -> sparse.csr_array:
        """Times the state, which is the flows and then the angles, this equals `shift`."""
        return self._laws.tocsr()[: self.line_count]

    @cached_property
    def outflow(self) -> sparse.csr_array:
        """Times the state, this is each bus's injection."""
        leaving, arriving = (at_buses(bus, self.bus_count) for bus in self._ends)
        angles = sparse.csr_array((self.bus_count, len(self._others)))
        return sparse.hstack([leaving - arriving, angles], format="csr")

    def flows(self, injection_mw: Floats) -> Floats:
        """MW on each line. Each island's slack bus takes up that island's imbalance."""
        return np.asarray((self.flow_changes(injection_mw).T + self.idle_flow_mw).T)

    def flow_changes(self, injection_mw: Floats) -> Floats:
        """What an extra injection, or each column of a matrix of them, adds to the flows."""
        return self._solve(np.zeros((self.line_count, *injection_mw.shape[1:])), injection_mw)

    def sensitivity(self, weights: Floats) -> Floats:
        """By bus, what one injected MW adds to a weighted sum of flows: the transpose of `flow_changes`."""
        by_bus = np.zeros((self.bus_count, *weights.shape[1:]))
        # The laws are symmetric but for a sign, and SuperLU is quicker without transposing.
        by_bus[self._others] -= self._state(weights, by_bus)[self.line_count :]
        return by_bus

    def shift_factors(self, lines: Ints) -> Floats:
        """These lines' MW of flow per MW injected, with shape (lines, buses)."""
        return self.sensitivity(self._units(lines)).T

    def loop_flows(self, lines: Ints) -> Floats:
        """The flows that a unit phase shift in each of these lines drives; shape (all lines, these)."""
        return self._solve(self._units(lines), np.zeros((self.bus_count, len(lines))))

    def by_bus(self, bus: Ints, mw: Floats) -> Floats:
        """Amounts at the given buses, summed for each bus."""
        return summed(bus, mw, self.bus_count)

    def by_island(self, bus_mw: Floats) -> Floats:
        """An amount at every bus, summed for each island."""
        return summed(self.island, bus_mw, self.island_count)

    def _units(self, lines: Ints) -> Floats:
        units = np.zeros((self.line_count, len(lines)))
        units[lines, np.arange(len(lines))] = 1
        return units

    def _solve(self, shift: Floats, injection_mw: Floats) -> Floats:
        return self._state(shift, injection_mw)[: self.line_count]

    def _state(self, shift: Floats, injection_mw: Floats) -> Floats:
        right = np.concatenate([shift, injection_mw[self._others]])
        if right.ndim == 1 or right.shape[1] <= _SOLVED_AT_ONCE:
            return np.asarray(self._factor.solve(right))
        for start in range(0, right.shape[1], _SOLVED_AT_ONCE):
            part = right[:, start : start + _SOLVED_AT_ONCE]
            part[:] = self._factor.solve(part)
        return right


def summed(group: Ints, amounts: Floats, count: int) -> Floats:
    """The rows of `amounts`, summed for each of `count` groups."""
    if amounts.ndim == 1:
        return np.bincount(group, amounts, count).astype(np.float64, copy=False)
    width = amounts.shape[1]
    cells = group if width == 1 else (group[:, None] * width + np.arange(width)).ravel()
    return (
        np.bincount(cells, amounts.ravel(), count * width)
        .astype(np.float64, copy=False)
        .reshape(count, width)
    )


def at_buses(bus: Ints, bus_count: int) -> sparse.csr_array:
    """The matrix with a 1 in row ``bus[column]`` of each column."""
    return assembled((bus_count, len(bus)), (bus, np.arange(len(bus)), 1.0)).tocsr()


def components(bus_count: int, tail: Ints, head: Ints) -> Ints:
    """For each bus, the number of the group that these lines join it to."""
    graph = assembled((bus_count, bus_count), (tail, head, 1.0))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def _laws(branches: Branches, others: Ints, bus_count: int) -> sparse.csc_array:
    """Each line's voltage law, and then the balance of each of these buses, over the flows and the angles."""
    lines = np.arange(len(branches.tail))
    place = np.full(bus_count, -1)
    place[others] = len(lines) + np.arange(len(others))
    end = place[np.concatenate([branches.tail, branches.head])]
    line, sign = np.tile(lines, 2)[end >= 0], np.repeat([1.0, -1.0], len(lines))[end >= 0]
    end = end[end >= 0]
    size, own = len(lines) + len(others), (lines, lines, _reactances(branches, bus_count))
    laws = assembled((size, size), own, (line, end, -sign), (end, line, sign)).tocsc()
    laws.eliminate_zeros()
    return laws


def _reactances(branches: Branches, bus_count: int) -> Floats:
    zero = branches.reactance == 0
    if not zero.any():
        return branches.reactance
    group = components(bus_count, branches.tail[zero], branches.head[zero])
    sizes = np.bincount(group)
    has_loop = np.bincount(group[branches.tail[zero]], minlength=len(sizes)) >= sizes
    return np.where(zero & has_loop[group[branches.tail]], _LOOP_REACTANCE, branches.reactance)
