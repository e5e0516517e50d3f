"""The exact AC flow of a balanced radial feeder, by backward-forward sweeps over all periods at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from gridlane_dso.flow.adjoint import BranchFlows, RadialTangents
from gridlane_dso.flow.base import Rows, State
from gridlane_dso.flow.tree import Tree
from gridlane_dso.model import Circuit, Complexes, Feeder
from gridlane_shared.arrays import Bools, Floats, Ints

SETTLED_PU = 1e-11
MOST_SWEEPS = 120
"""Enough for any load up to about 97% of that at which the voltage collapses."""
_GRACE = 4
"""A period whose step is no smaller than it was this many sweeps ago has no solution."""


class RadialFlow:
    """A feeder's circuit with its own load."""

    def __init__(self, feeder: Feeder, circuit: Circuit) -> None:
        self.circuit = circuit
        self.tree = Tree(circuit.parent)
        self.point_node = circuit.bus_node[[point.bus for point in feeder.points]]
        self.to_nodes = _summing(self.point_node, len(circuit.parent))
        """Adds up rows by point into rows by node."""
        self._load_mva: Complexes = _summing(circuit.bus_node, len(circuit.parent)) @ feeder.load_mva

    def solve(self, charging_mw: Floats, start: State | None = None) -> "RadialState":
        """The flow with this charging. A nearby flow as `start` saves sweeps."""
        impedance, admittance = self.circuit.impedance[:, None], self.circuit.admittance[:, None]
        load_mva = self._load_mva + self.to_nodes @ charging_mw
        voltage = start.voltage if isinstance(start, RadialState) else np.ones_like(load_mva)
        steps: list[Floats] = []
        failed = np.zeros(load_mva.shape[1], dtype=np.bool_)
        with np.errstate(all="ignore"):
            for sweep in range(MOST_SWEEPS):
                current = self.tree.below(np.conj(load_mva / voltage) + admittance * voltage)
                before, voltage = voltage, 1 - self.tree.above(impedance * current)
                steps.append(np.abs(voltage - before).max(axis=0))
                settled = steps[-1] <= SETTLED_PU
                if sweep >= _GRACE:
                    failed |= ~settled & ~(steps[-1] < steps[-1 - _GRACE])
                if (settled | failed).all():
                    break
        solved = settled & ~failed
        return RadialState(
            self, charging_mw, solved, np.where(solved, voltage, 1), np.where(solved, current, 0)
        )


@dataclass(frozen=True, eq=False)
class RadialState:
    """Phasors by node and period."""

    flow: RadialFlow
    charging_mw: Floats
    solved: Bools
    voltage: Complexes
    current: Complexes
    """In the series impedance of the branch that feeds the node."""

    @cached_property
    def import_mw(self) -> Floats:
        """By period, through all sources."""
        return np.asarray(self.current[self.flow.tree.roots].real.sum(axis=0))

    @cached_property
    def readings(self) -> Floats:
        """By gauge."""
        circuit = self.flow.circuit
        voltage_pu = (np.abs(self.voltage) * circuit.base_pu[:, None])[circuit.bus_node]
        return np.vstack([-voltage_pu, voltage_pu, self._end_mva.max(axis=0)[circuit.branch_node]])

    def tangents(self, rows: Rows) -> RadialTangents:
        """The derivatives of the import and of these rows."""
        flow, sending = self.flow, self.voltage[self.flow.tree.parent]
        flows = BranchFlows(
            sending * self.current.conj(),
            np.abs(self.voltage),
            self._end_mva.argmax(axis=0),
            self.charging_mw,
        )
        return RadialTangents(flow.circuit, flow.tree, flow.point_node, flow.to_nodes, flows, rows)

    @cached_property
    def _end_mva(self) -> Floats:
        circuit = self.flow.circuit
        at_ends = self.current + circuit.end_admittance[:, :, None] * self.voltage[circuit.parent]
        return np.asarray(circuit.end_mva[:, :, None] * np.abs(at_ends))


def _summing(node: Ints, nodes: int) -> csr_array:
    return csr_array((np.ones(len(node)), (node, np.arange(len(node)))), shape=(nodes, len(node)))
