"""The exact AC flow of an unbalanced feeder, by Newton's method on the nodes' currents.

The unknown is the change from the voltages with no charging. A switch of a microohm would leave the voltages
themselves too few digits for the currents through it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from gridlane_dso.flow import kernels
from gridlane_dso.flow.base import Cuts, Envelope, Rows, State, by_period
from gridlane_dso.flow.elimination import Elimination
from gridlane_dso.flow.legs import CONSTANT_POWER, across, leg_currents
from gridlane_dso.flow.low_rank import LowRank, LowRankCurvature
from gridlane_dso.model import Complexes, Legs, PhasedCircuit, Point
from gridlane_shared.arrays import Bools, Floats, Ints

_TINY = 1e-12


class PhasedFlow:
    """A feeder's circuit, with legs for its points. Its own arrays have a row for each period."""

    def __init__(self, points: Sequence[Point], circuit: PhasedCircuit) -> None:
        self.circuit, own, (size, self.periods) = circuit, circuit.legs, circuit.voltage.shape
        listed = [(place, *leg) for place, point in enumerate(points) for leg in _point_legs(point, circuit)]
        point, at_points = np.hsplit(np.array(listed, dtype=np.int64).reshape(-1, 3), [1])
        point = point[:, 0]
        self.spread = csr_array(
            (1 / np.bincount(point)[point], (np.arange(len(point)), point)), (len(point), len(points))
        )
        """From the points' MW to their legs'."""
        self._first_legs = np.searchsorted(point, np.arange(len(points)))
        fixed, nodes = circuit.admittance.fixed.tocoo(), np.vstack([own.nodes, at_points])
        rows, columns = (
            np.append(fixed.row, circuit.admittance.rows),
            np.append(fixed.col, circuit.admittance.columns),
        )
        self._order = order = Elimination(np.append(rows, nodes[:, 0]), np.append(columns, nodes[:, 1]), size)
        self.number = number = order.number
        slots, self._slots = np.split(order.slots(number[rows], number[columns]), [fixed.nnz])
        parts = fixed.data.real, -fixed.data.imag, fixed.data.imag, fixed.data.real
        self._fixed = np.array(
            [np.bincount(slots, part, order.blocks) for part in parts], np.float64
        ).T.copy()
        first, second = number[nodes].T
        corners = (first, first), (second, second), (first, second), (second, first)
        self._leg_slots = np.column_stack([order.slots(*corner) for corner in corners])
        self._legs = Legs(
            number[nodes],
            np.append(own.rated_pu, np.ones(len(point))),
            np.append(own.curve, np.full(len(point), len(own.curves))),
            np.vstack([own.curves, CONSTANT_POWER]),
            own.mva,
        )
        self.probes = _differences(
            circuit.gauge_nodes, np.where(circuit.gauge_nodes[:, 1] < 0, 1, 3**-0.5), size
        )
        """From the nodes' voltages to those at the gauges."""
        self._wanted = order.leading_to(number[at_points])
        self._across = np.ascontiguousarray(across(nodes, circuit.voltage).T)
        self._current = np.ascontiguousarray(
            np.vstack([leg_currents(own, circuit.voltage), np.zeros((len(point), self.periods))]).T
        )

    def solve(self, charging_mw: Floats, start: State | None = None) -> "PhasedState":
        """The flow with this charging. A nearby flow as `start` saves steps."""
        known = start if isinstance(start, PhasedState) else None
        change = known.change.copy() if known else np.zeros((self.periods, len(self.number)), np.complex128)
        solved, room = self.circuit.solved.copy(), self._order.room()
        for period in np.flatnonzero(solved).tolist():
            own_mw, own = charging_mw[:, period], change[period]
            if not own_mw.any():
                own[:] = 0
            elif not (
                known and known.solved[period] and np.array_equal(own_mw, known.charging_mw[:, period])
            ):
                network = self._period(period, own_mw)
                for _ in range(1 + bool(own.any())):
                    solved[period] = kernels.newton(self._order.pattern, network, own, room)
                    if solved[period]:
                        break
                    own[:] = 0
        return PhasedState(self, charging_mw, solved, change)

    def slopes(self, period: int, state: "PhasedState", gradients: csr_array) -> Floats:
        """By point and function, for functions of one period's voltages."""
        rows = kernels.Gradients(
            gradients.indptr.astype(np.int64), self.number[gradients.indices], gradients.data, self._wanted
        )
        network = self._period(period, state.charging_mw[:, period])
        by_leg = np.empty((gradients.shape[0], self.spread.shape[0]))
        kernels.adjoints(self._order.pattern, network, state.change[period], self._order.room(), rows, by_leg)
        return np.add.reduceat(by_leg * self.spread.data, self._first_legs, axis=1).T

    @cached_property
    def resistance(self) -> LowRank:
        """Between the points: how far one more MW at one lowers the voltage at another, with no charging."""
        first, points = len(self.circuit.legs.nodes), self.spread.shape[1]
        state, period = (
            self.solve(np.zeros((points, self.periods))),
            int(np.abs(self._current).sum(axis=1).argmin()),
        )
        nodes = np.append(np.argsort(self.number[:-1]), -1)[self._legs.nodes[first:]]
        drops = _differences(nodes, -1 / self._across[period, first:].conj(), len(self.number) - 1)
        return LowRank.of(self.slopes(period, state, csr_array(self.spread.T @ drops)))

    def _period(self, period: int, charging_mw: Floats) -> kernels.Period:
        return kernels.Period(
            self._fixed,
            self._slots,
            self.circuit.admittance.entries[:, period].copy(),
            self._legs,
            self._leg_slots,
            np.append(self._legs.mva[:, period], self.spread @ charging_mw),
            self._across[period],
            self._current[period],
            len(self._legs.mva),
        )


def _differences(nodes: Ints, factors: Floats | Complexes, size: int) -> csr_array:
    """A row for each pair of nodes, with its factor on the first and minus that on the second."""
    row, side = np.nonzero(nodes >= 0)
    return csr_array((factors[row] * (1 - 2 * side), (row, nodes[row, side])), (len(nodes), size))


def _point_legs(point: Point, circuit: PhasedCircuit) -> Iterator[tuple[int, int]]:
    """From each phase to the earth, or between the phases where no current could return that way."""
    gauges = slice(*np.searchsorted(circuit.voltages.of, [point.bus, point.bus + 1]))
    phases = zip(circuit.gauge_nodes[gauges, 0].tolist(), circuit.gauge_phase[gauges].tolist(), strict=True)
    nodes = [node for node, phase in phases if phase in (point.phases or (phase,))]
    for place, node in enumerate(nodes):
        yield node, nodes[place - 1] if circuit.unearthed[point.bus] else -1


@dataclass(frozen=True, eq=False)
class PhasedState:
    """A flow of all periods."""

    flow: PhasedFlow
    charging_mw: Floats
    solved: Bools
    change: Complexes
    """Of the voltages, by period and by node in the order of elimination."""

    @property
    def import_mw(self) -> Floats:
        """By period, through all sources."""
        return self._read[0]

    @property
    def readings(self) -> Floats:
        """By gauge."""
        return self._read[1]

    def tangents(self, rows: Rows) -> "PhasedTangents":
        """The derivatives of the import and of these rows."""
        flow = self.flow
        period = np.append(np.arange(flow.periods), rows.period)
        gradients = self._gradients(rows)
        slopes = np.empty((flow.spread.shape[1], len(period)), order="F")
        for own in range(flow.periods):
            columns = np.flatnonzero(period == own)
            slopes[:, columns] = flow.slopes(own, self, gradients[columns])
        return PhasedTangents(flow, period, slopes)

    @cached_property
    def _read(self) -> tuple[Floats, Floats]:
        circuit, change = self.flow.circuit, np.ascontiguousarray(self.change.T)[self.flow.number[:-1]]
        voltage, current = circuit.voltage + change, circuit.current + circuit.metering.times(change)
        voltage_pu, rated = np.abs(self.flow.probes @ voltage), len(circuit.ratings.of)
        import_mw = -(voltage[circuit.source_nodes] * current[rated:].conj()).real.sum(axis=0)
        return import_mw, np.vstack([-voltage_pu, voltage_pu, np.abs(current[:rated])])

    def _gradients(self, rows: Rows) -> csr_array:
        """A row for the import in each period, and then for each of these, in the voltages of its period."""
        circuit, periods, number = self.flow.circuit, self.flow.periods, self.flow.number
        count, rated, sources = len(circuit.gauge_nodes), len(circuit.ratings.of), len(circuit.source_nodes)
        at_bus, at_branch = np.flatnonzero(rows.gauge < 2 * count), np.flatnonzero(rows.gauge >= 2 * count)
        every, source = np.divmod(np.arange(periods * sources), sources)

        at_sources = _differences(
            np.column_stack([circuit.source_nodes[source], -np.ones_like(source)]),
            np.ones(len(source)),
            len(number) - 1,
        )
        probes = vstack([at_sources, self.flow.probes[rows.gauge[at_bus] % count]]).tocoo()
        when, voltage = (
            np.append(every, rows.period[at_bus])[probes.row],
            np.zeros(probes.shape[0], np.complex128),
        )
        np.add.at(
            voltage,
            probes.row,
            probes.data * (circuit.voltage[probes.col, when] + self.change[when, number[probes.col]]),
        )

        meter, when = (
            np.append(rated + source, rows.gauge[at_branch] - 2 * count),
            np.append(every, rows.period[at_branch]),
        )
        metering = circuit.metering.picked(meter, when)
        current = circuit.current[meter, when]
        np.add.at(
            current, metering.row, metering.data * self.change[when[metering.row], number[metering.col]]
        )

        first, sign = len(every), np.where(rows.gauge[at_bus] < count, -1, 1)
        of_voltage = np.append(-current[:first], sign * _direction(voltage[first:]))
        of_current = np.append(-voltage[:first], _direction(current[first:]))
        entries = np.append(
            of_voltage[probes.row] * probes.data, of_current[metering.row] * metering.data.conj()
        )
        row = np.append(
            np.append(every, periods + at_bus)[probes.row],
            np.append(every, periods + at_branch)[metering.row],
        )
        return csr_array(
            (entries, (row, np.append(probes.col, metering.col))), (periods + len(rows), len(number) - 1)
        )


def _direction(phasors: Complexes) -> Complexes:
    return np.asarray(phasors / np.maximum(np.abs(phasors), _TINY))


@dataclass(frozen=True, eq=False)
class PhasedTangents:
    """Exact slopes. Nothing is known of the flow far from them, so they bound nothing."""

    flow: PhasedFlow
    period: Ints
    slopes: Floats

    def curvature(self, weights: Floats) -> LowRankCurvature:
        """That of the losses, at the supply price and at the mean of what the rows add to the prices."""
        periods = self.flow.periods
        added = by_period(self.slopes[:, periods:] * weights[periods:], self.period[periods:], periods)
        shared = np.abs(added).sum(axis=0) / max(len(added), 1)
        return LowRankCurvature(self.flow.resistance, 2 * weights[:periods], 2 * shared)

    def cuts(self, limits: Floats, envelope: Envelope) -> Cuts:
        """The tangents as they are."""
        return Cuts(np.zeros(len(limits)), np.ones(len(limits)))

    def least_remainder(self, weights: Floats, residual: Floats, envelope: Envelope) -> Floats:
        """No floor is known, but for a sum of nothing."""
        weighted = np.bincount(self.period, weights != 0, self.flow.periods) > 0
        return np.where(weighted | residual.any(axis=0), -np.inf, 0.0)
