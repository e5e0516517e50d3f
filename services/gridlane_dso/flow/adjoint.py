"""Derivatives of a radial flow, from the adjoint of the branch-flow equations (Baran and Wu 1989).

A branch of impedance z sends the power S from a parent at the squared voltage v, with the squared current
``l = |S|^2 / v``. That is the only equation that is not linear. So any linear function f of the flow obeys

    f = f0 + slopes . (change of charging) + sum over branches of c |D|^2

exactly, where c is the multiplier of that equation and ``D = (S - S0 v / v0) / sqrt(v)``. If no c is below 0,
the tangent lies under f everywhere: the multipliers then solve the dual of the cone relaxation (Farivar and
Low 2013), which need not be solved itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridlane_dso.flow.base import Cuts, Envelope, Rows, by_period
from gridlane_dso.flow.tree import Tree
from gridlane_dso.model import Circuit, Complexes
from gridlane_shared.arrays import Bools, Floats, Ints

_SETTLED = 1e-10
_PLAIN_SWEEPS = 20
_MOST_SWEEPS = 400
_TINY = 1e-12
_LOSS_FACTORS = (0.5, 4.0)


class BranchFlows(NamedTuple):
    """An exact flow, by node and period."""

    power: Complexes
    """Sent into the node's branch."""
    voltage: Floats
    fuller_end: Ints
    charging_mw: Floats


class RadialTangents:
    """One adjoint solve for each column, all at once."""

    def __init__(
        self,
        circuit: Circuit,
        tree: Tree,
        point_node: Ints,
        to_nodes: csr_array,
        flows: BranchFlows,
        rows: Rows,
    ) -> None:
        self._circuit, self._tree, self._flows, self._rows = circuit, tree, flows, rows
        self._point_node, self._to_nodes = point_node, to_nodes
        self._periods, buses = flows.power.shape[1], len(circuit.bus_node)
        self._period = np.append(np.arange(self._periods), rows.period)
        self._node = np.concatenate([circuit.bus_node, circuit.bus_node, circuit.branch_node])[rows.gauge]
        self._upper, self._rated = rows.gauge // buses == 1, rows.gauge >= 2 * buses
        end = flows.fuller_end[self._node, rows.period]
        self._end_mva, self._end_admittance = (
            one[end, self._node] for one in (circuit.end_mva, circuit.end_admittance)
        )
        self._sending = flows.voltage[tree.parent]
        sending = self._sending[self._node, rows.period]
        self._end_power = flows.power[self._node, rows.period] + self._end_admittance.conj() * sending**2
        self._end_current = np.maximum(np.abs(self._end_power) / sending, _TINY)
        prices, self._cone, self._settled = self._adjoint(*self._gradients())
        self.slopes: Floats = prices[point_node]
        self._loss_factor = prices[:, : self._periods].clip(*_LOSS_FACTORS)

    def curvature(self, weights: Floats) -> "RadialCurvature":
        """The Gauss-Newton matrix of ``sum of |c| |D|^2``, where D follows the MW that a branch feeds."""
        cone = by_period(self._cone * weights, self._period, self._periods)
        resistance = 2 * cone / (self._sending * self._loss_factor) ** 2
        factor = self._loss_factor[self._point_node]
        return RadialCurvature(self._tree, self._point_node, self._to_nodes, factor, resistance)

    def cuts(self, limits: Floats, envelope: Envelope) -> Cuts:
        """A magnitude is the root of what is linear, so its tangent lies above it: see docs/feeders.md."""
        node, period = self._node, self._rows.period
        lowest, highest = self._voltage_range(envelope)
        voltage = self._flows.voltage[node, period]
        reading = np.where(
            self._rated, self._end_mva * self._end_current, voltage * self._circuit.base_pu[node]
        )
        allowance = np.where(self._upper | self._rated, (limits - reading) ** 2 / (2 * reading), 0.0)
        stretch = np.where(self._upper, highest[node, period] / voltage, 1.0)

        growing = self._rated & np.isinf(self._rows.of(envelope.readings))
        least, most = ((end[self._tree.parent] / self._sending)[node, period] for end in (lowest, highest))
        worst = np.clip(limits / reading, least, most)
        allowance = np.where(growing, limits * (worst - 1) + reading * (1 - worst**2) / 2, allowance)
        return Cuts(allowance, np.where(growing, most, stretch))

    def least_remainder(self, weights: Floats, residual: Floats, envelope: Envelope) -> Floats:
        """The residual is priced into each node's balance, and then each branch is minimised by itself."""
        tree, flows, resistance = self._tree, self._flows, self._circuit.impedance.real[:, None]
        at_node, apart = self._node_residuals(residual, envelope)
        rise = at_node - at_node[tree.parent]
        current = flows.power / self._sending
        lowest, highest = self._voltage_range(envelope)
        stretch = highest[tree.parent] / self._sending

        square = self._firm_cone(weights, envelope) - at_node * resistance
        linear = np.abs(rise * self._sending - 2 * at_node * resistance * current) * stretch
        reach = self._most_current(envelope, highest) + np.abs(current) * stretch
        size = np.minimum(np.divide(linear, 2 * square, out=reach.copy(), where=square > 0), reach)

        per_volt = -at_node * self._circuit.admittance.real[:, None]
        sent = rise * flows.power.real - at_node * resistance * np.abs(current) ** 2
        np.add.at(per_volt, tree.parent, sent / self._sending**2)
        swing = np.minimum(*(per_volt * (end**2 - flows.voltage**2) for end in (lowest, highest)))
        floor = (square * size**2 - linear * size + swing).sum(axis=0) - apart
        floor[self._period[~self._settled & (weights != 0)]] = -np.inf
        return np.asarray(floor)

    def _gradients(self) -> tuple[Complexes, Floats]:
        """Each column's derivative in the branches' powers and in the nodes' squared voltages."""
        shape = len(self._tree.parent), len(self._period)
        in_power, in_voltage = np.zeros(shape, dtype=np.complex128), np.zeros(shape)
        in_power[self._tree.roots, : self._periods] = 1
        node, period, rated = self._node, self._rows.period, self._rated
        column, sending = self._periods + np.arange(len(node)), self._sending[node, period]
        direction = self._end_mva * self._end_power / (self._end_current * sending**2)
        in_power[node, column] = direction * rated
        of_rating = (
            direction * self._end_admittance
        ).real - self._end_mva * self._end_current / sending**2 / 2
        of_voltage = (
            np.where(self._upper, 0.5, -0.5) * self._circuit.base_pu[node] / self._flows.voltage[node, period]
        )
        in_voltage[np.where(rated, self._tree.parent[node], node), column] = np.where(
            rated, of_rating, of_voltage
        )
        return in_power, in_voltage

    def _adjoint(self, in_power: Complexes, in_voltage: Floats) -> tuple[Floats, Floats, Bools]:
        """The multipliers of each node's MW and of each branch's cone, and by column whether they are exact.

        These sweeps mirror the flow's. Near a collapse they may swing, so late ones are damped.
        """
        tree, impedance = self._tree, self._circuit.impedance[:, None]
        admittance, squared = self._circuit.admittance[:, None], np.abs(impedance) ** 2
        ratio = (self._flows.power / self._sending**2)[:, self._period]
        ratio_squared = np.abs(ratio) ** 2
        price, cone = tree.above(in_power), np.zeros(in_voltage.shape)
        for sweep in range(_MOST_SWEEPS):
            own = cone * ratio_squared
            drop = tree.below(in_voltage + (price * admittance).real - own) + own
            earlier, cone = cone, (price * impedance.conj()).real + drop * squared
            before, price = price, tree.above(in_power + 2 * (cone * ratio - drop * impedance))
            settled = np.abs(price - before).max(axis=0) <= _SETTLED * np.abs(price).max(axis=0)
            if settled.all():
                break
            if sweep >= _PLAIN_SWEEPS:
                price, cone = (price + before) / 2, (cone + earlier) / 2
        return price.real, cone, settled

    def _firm_cone(self, weights: Floats, envelope: Envelope) -> Floats:
        """Each c, with what a rating that cannot grow adds: it is a limit on l itself."""
        cone = by_period(self._cone * weights, self._period, self._periods)
        firm = self._rated & np.isfinite(self._rows.of(envelope.readings))
        added = firm * weights[self._periods :] * self._end_mva / (2 * self._end_current)
        np.add.at(cone, (self._node, self._rows.period), added)
        return cone

    def _node_residuals(self, residual: Floats, envelope: Envelope) -> tuple[Floats, Floats]:
        """Each node's residual, which is that of its widest point, and by period the others' cost."""
        nodes, reach_mw = self._point_node, envelope.point_mw
        at_node, own = np.zeros(self._sending.shape), np.zeros(len(self._sending), dtype=np.bool_)
        order = np.argsort(-reach_mw[:, 0], kind="stable")
        widest = order[np.unique(nodes[order], return_index=True)[1]]
        widest = widest[(reach_mw[widest, 0] > 0) & (self._circuit.impedance[nodes[widest]] != 0)]
        at_node[nodes[widest]], own[nodes[widest]] = residual[widest], True
        at_node = self._tree.inherit(at_node, own)
        apart = np.abs(residual - at_node[nodes]) * (reach_mw + np.abs(self._flows.charging_mw))
        return at_node, apart.sum(axis=0)

    def _voltage_range(self, envelope: Envelope) -> tuple[Floats, Floats]:
        """By node. Only a source's is fixed; an open end has no band, but nothing hangs on it."""
        circuit, buses = self._circuit, len(self._circuit.bus_node)
        lowest, highest = np.zeros(self._sending.shape), 2 * self._flows.voltage
        base_pu = circuit.base_pu[circuit.bus_node, None]
        lowest[circuit.bus_node] = np.maximum(-envelope.readings[:buses], 0) / base_pu
        highest[circuit.bus_node] = envelope.readings[buses : 2 * buses] / base_pu
        lowest[self._tree.roots] = highest[self._tree.roots] = 1
        return lowest, highest

    def _most_current(self, envelope: Envelope, highest: Floats) -> Floats:
        """What the rating allows, or else the voltages at a branch's two ends."""
        circuit, sending = self._circuit, highest[self._tree.parent]
        most = (sending + highest) / np.maximum(np.abs(circuit.impedance[:, None]), _TINY)
        node, most_mva = circuit.branch_node, envelope.readings[2 * len(circuit.bus_node) :]
        rated = (
            most_mva / circuit.end_mva[0, node, None]
            + np.abs(circuit.end_admittance[0, node, None]) * sending[node]
        )
        most[node] = np.minimum(most[node], rated)
        return np.asarray(most)


@dataclass(frozen=True, eq=False)
class RadialCurvature:
    """``H = F' diag(|resistance|) F``, where F sums the points' MW, with their losses, below each branch."""

    tree: Tree
    point_node: Ints
    to_nodes: csr_array
    loss_factor: Floats
    resistance: Floats

    def concave(self, move_mw: Floats) -> Floats:
        """What H adds to the true second derivative, times a move."""
        fed = self.tree.below(self.to_nodes @ (self.loss_factor * move_mw))
        added = np.abs(self.resistance) - self.resistance
        return np.asarray(self.loss_factor * self.tree.above(added * fed)[self.point_node])

    def solve(self, softness: Floats, columns: Floats, period: Ints) -> Floats:
        """``(H + diag(1 / softness))^-1`` times each column, in that column's period."""
        leak = self.to_nodes @ (softness * self.loss_factor**2)
        soft, factor = softness[:, period], self.loss_factor[:, period]
        injection = self.to_nodes @ (soft * factor * columns)
        potential = self.tree.potentials(np.abs(self.resistance), leak, injection, period)
        return np.asarray(soft * (columns - factor * potential[self.point_node]))
