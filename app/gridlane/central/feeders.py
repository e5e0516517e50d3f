"""A radial feeder as a branch-flow model, with its second-order cone relaxation (Farivar and Low, 2013).

Node j is fed from its parent i through z, which takes S at i and carries the squared current l. With v as the
squared voltage and y as the shunt::

    v_j = v_i - 2 Re(conj(z) S) + |z|^2 l        S - z l = load + conj(y) v_j + what the children take
    l = |S|^2 / v_i, relaxed to l >= |S|^2 / v_i

The relaxation gives a lower bound. Where it invents losses, or flatters an upgrade or a priced band, those
terms are replaced by their tangents at the exact flow until the plan stands still: sequential quadratic
programming, which ends at a local optimum.
"""

from collections.abc import Collection
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from gridlane.central.algebra import (
    Within,
    dual,
    gather,
    held,
    in_each_period,
    offered,
    summed_by,
    unknowns,
    value,
)
from gridlane_dso.flow.base import Rows
from gridlane_dso.flow.radial import RadialState
from gridlane_dso.model import Circuit, Complexes
from gridlane_dso.pricing.limits import MOST_STRAY_PU, Limits
from gridlane_dso.pricing.linear import Linearisation, Pricing
from gridlane_dso.pricing.serving import Service
from gridlane_dso.results.readout import Outcome
from gridlane_shared.arrays import Bools, Floats
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.findings import quoted
from gridlane_shared.tolerances import NOISE_MW

EXACT = 1e-6
"""The model matches the exact flow within this many pu, and this share of the feeder's size and cost."""
STILL = 1e-5
"""A plan that moves by less than this share of the feeder's size stands still."""
MOST_TANGENTS = 40
ROOM = 1e-8
"""Added to every limit. One that was moved to its level with no charging would leave no interior."""
FAR = 1e3
"""A rating of so many times the feeder's load stands for none. The exact flow must still keep it."""
LEAST_MULTIPLIER = 1e-5
"""An interior-point solver leaves a trace of price on every limit."""


@dataclass(frozen=True, eq=False)
class Tangent:
    """An exact flow round which the model is linearised. Arrays are mostly by node and period."""

    demand_mw: Floats
    """By point in use."""
    power: Complexes
    voltage: Floats
    added_mva: Floats
    """By branch, as a column."""
    stray_pu: Floats
    loose: Bools
    """The periods in which the cone gives way to its tangent."""
    curvature: Floats
    """The convex part of the multipliers of those tangents."""


class BranchFlow:
    """One feeder's unknowns, and what it delivers, buys and costs."""

    def __init__(self, limits: Limits, used: Collection[str]) -> None:
        self.limits, self.supply = limits, limits.feeder.supply
        feeder, circuit, periods = limits.feeder, limits.feeder.circuit, limits.periods
        if not isinstance(circuit, Circuit):
            cause = (
                f"feeder {quoted(feeder.name)} is unbalanced, and one cone program holds only balanced ones"
            )
            raise InputError(Problem(cause, "Use gridlane run, which solves it by its exact flow"))
        self._circuit = circuit
        self._used = np.array([point.name in used for point in feeder.points], dtype=bool)
        self.points = [point for point in feeder.points if point.name in used]
        nodes = len(circuit.parent)
        self._source = circuit.parent == np.arange(nodes)
        self._load = gather(circuit.bus_node, nodes) @ feeder.load_mva
        self.size_mw = max(float(np.abs(self._load).sum(axis=0).max()), 1e-2)
        self._p, self._q, self._l, self._v, self._u = (unknowns(nodes, periods) for _ in range(5))
        """u is at most the voltage itself, and is that wherever a limit needs it."""
        self.delivered_mw, self._added_mw = unknowns(len(self.points), periods), unknowns(len(self.points), 1)
        self._added_mva, self._stray_pu = unknowns(len(circuit.branch_node), 1), unknowns(1, periods)
        imported_mw = cp.sum(self._p[self._source], axis=0, keepdims=True)
        self.bought_mw = imported_mw - limits.base.import_mw[None]
        """What charging adds to the import, as one row."""
        prices = feeder.upgrade_prices[:, None]
        self._grows = np.isfinite(prices) & (prices > 0)
        self.cost, self._offers = offered(self.points, self._added_mw)
        self.cost += limits.hours * (feeder.voltage_price or 0.0) * cp.sum(self._stray_pu)
        if self._grows.any():
            self.cost += cp.sum(cp.multiply(np.where(self._grows, prices, 0), self._added_mva))
        self.tangent: Tangent | None = None
        self.settled, self._tangents = True, 0

    def model(self, tangent: Tangent | None) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The objective's second-order term, and the constraints. With no tangent, it is the relaxation."""
        circuit, most_stray = (
            self._circuit,
            MOST_STRAY_PU * (self.limits.feeder.voltage_price is not None),
        )
        z, y, fed = circuit.impedance[:, None], circuit.admittance[:, None], ~self._source
        p, q, v = self._p, self._q, self._v
        children = gather(circuit.parent, len(fed)).multiply(fed).tocsr()
        at_nodes = gather(circuit.bus_node[[point.bus for point in self.points]], len(fed))
        active = (
            self._load.real + summed_by(at_nodes, self.delivered_mw) + cp.multiply(y.real, v) + children @ p
        )
        reactive = self._load.imag - cp.multiply(y.imag, v) + children @ q
        drop = 2 * (cp.multiply(z.real, p) + cp.multiply(z.imag, q)) - cp.multiply(np.abs(z) ** 2, self._l)
        second_order, currents = self._currents(tangent)
        return second_order, [
            p - cp.multiply(z.real, self._l) == active,
            q - cp.multiply(z.imag, self._l) == reactive,
            *([(v - v[circuit.parent] + drop)[fed] == 0] if fed.any() else []),
            v[self._source] == 1,
            cp.square(self._u) <= v,
            *currents,
            *held(np.zeros(self._stray_pu.shape), self._stray_pu, np.full(self._stray_pu.shape, most_stray)),
            *self._band(tangent, most_stray),
            *self._ratings(tangent, most_stray),
            *self._connections(),
        ]

    def relinearise(self) -> bool:
        """After a solve, move the tangent to its plan's exact flow. False once that is needless or futile."""
        limits, before, demand_mw = self.limits, self.tangent, value(self.delivered_mw)
        service = self._served(demand_mw)
        state = service.state
        assert isinstance(state, RadialState)
        loose = np.abs(value(self.bought_mw)[0] - service.added_mw) > EXACT * self.size_mw
        loose |= np.abs(np.sqrt(value(self._v).clip(0)) - np.abs(state.voltage)).max(axis=0) > EXACT
        least_cost = max(service.costs.sum(), limits.hours * limits.periods * self.size_mw)
        self.settled = not loose.any() and service.costs.sum() - value(self.cost).sum() <= EXACT * least_cost
        curvature = np.zeros(self._l.shape)
        if before:
            self.settled &= bool(np.abs(demand_mw - before.demand_mw).max(initial=0) <= STILL * self.size_mw)
            loose |= before.loose
            curvature[self._cut] = np.maximum(-dual(self._linear), 0) if self._cut.any() else 0
        if self.settled or self._tangents == MOST_TANGENTS:
            return False
        self._tangents += 1
        power = state.voltage[self._circuit.parent] * state.current.conj()
        added_mva, stray_pu = (
            service.given[limits.group[limits.ratings, :1]],
            service.given[None, : limits.periods],
        )
        self.tangent = Tangent(demand_mw, power, np.abs(state.voltage), added_mva, stray_pu, loose, curvature)
        return True

    def outcome(self, demand_mw: Floats, prices: Floats, supply_price: Floats) -> Outcome:
        """The exact flow of a plan, with the multipliers of the last solve by the operator's own gauges."""
        limits, circuit, service = self.limits, self._circuit, self._served(demand_mw)
        voltage_pu = limits.readings(service.state)[limits.voltages]
        multipliers = np.zeros(limits.limit.shape)
        multipliers[: limits.voltages.start] = self._low.worth()
        multipliers[limits.voltages] = self._high.worth() * 2 * voltage_pu
        sending = np.sqrt(value(self._v))[circuit.parent[circuit.branch_node]]
        for cone in self._cones:
            multipliers[limits.ratings][self._rated] += cone.dual_value[0] * sending[self._rated]
        places = limits.connections.start + np.flatnonzero(self._used)
        for offset, side in ((0, 1), (len(self._used), -1)):
            multipliers[places + offset] = self._connected.worth() * (side * demand_mw >= 0)
        rows = Rows.where(multipliers > LEAST_MULTIPLIER * limits.hours)
        linear = Linearisation(limits, service.state, rows)
        pricing = Pricing(linear, supply_price, rows.of(multipliers) / limits.hours)
        every = pricing.prices
        every[self._used] = prices
        return Outcome(service, every, pricing)

    def _served(self, demand_mw: Floats) -> Service:
        every_mw = np.zeros((len(self._used), self.limits.periods))
        every_mw[self._used] = demand_mw
        return Service(self.limits, every_mw)

    def _currents(self, tangent: Tangent | None) -> tuple[cp.Expression, list[cp.Constraint]]:
        """The cones, each scaled by the load beyond it, and the tangents that replace some."""
        circuit, periods = self._circuit, self.limits.periods
        parent, p, q, v = circuit.parent, self._p, self._q, self._v[circuit.parent]
        beyond = np.abs(self._load).max(axis=1) + self.size_mw / len(parent)
        for node in np.flatnonzero(~self._source)[::-1]:
            beyond[parent[node]] += beyond[node]
        flowing = np.repeat((circuit.impedance != 0)[:, None], periods, axis=1)
        self._cut = flowing & (tangent.loose if tangent else False)
        constraints = [self._l[~flowing] == 0]
        if (kept := flowing & ~self._cut).any():
            one, other = (
                cp.multiply(1 / beyond[:, None], self._l)[kept],
                cp.multiply(beyond[:, None], v)[kept],
            )
            constraints.append(cp.SOC(one + other, cp.vstack([2 * p[kept], 2 * q[kept], one - other])))
        if not (tangent and self._cut.any()):
            return cp.Constant(0.0), constraints
        at = tangent.power / tangent.voltage[parent] ** 2
        slope = 2 * (cp.multiply(at.real, p) + cp.multiply(at.imag, q)) - cp.multiply(np.abs(at) ** 2, v)
        self._linear = (self._l - slope)[self._cut] == 0
        moved = cp.square((p - tangent.power.real)[self._cut]) + cp.square(
            (q - tangent.power.imag)[self._cut]
        )
        return tangent.curvature[self._cut] @ moved, [*constraints, self._linear]

    def _band(self, tangent: Tangent | None, most_stray: float) -> list[cp.Constraint]:
        """The square of the upper limit and the stray is not concave. Its secant relaxes it."""
        limits, circuit, stray = self.limits, self._circuit, self._stray_pu
        base, ones = circuit.base_pu[circuit.bus_node, None], np.ones((len(circuit.bus_node), 1))
        least, most = -limits.limit[: limits.voltages.start] - ROOM, limits.limit[limits.voltages] + ROOM
        self._low = Within(least, cp.multiply(base, self._u[circuit.bus_node]) + ones @ stray, np.inf)
        rise, less = (2 * tangent.stray_pu, tangent.stray_pu**2) if tangent else (most_stray, 0.0)
        squared = cp.multiply(base**2, self._v[circuit.bus_node]) - cp.multiply(2 * most + rise, ones @ stray)
        self._high = Within(-np.inf, squared, most**2 - less)
        return self._low.constraints + self._high.constraints

    def _ratings(self, tangent: Tangent | None, most_stray: float) -> list[cp.Constraint]:
        """At each end, the MVA are at most (rating + added) * u. The highest u relaxes that product."""
        limits, circuit = self.limits, self._circuit
        node, sending = circuit.branch_node, circuit.parent[circuit.branch_node]
        rating = limits.limit[limits.ratings] + ROOM
        self._rated = (rating < FAR * self.size_mw) & (limits.feeder.upgrade_prices[:, None] > 0)
        self._cones: list[cp.Constraint] = []
        if not len(node):
            return []
        room = cp.multiply(np.where(self._rated, rating, 0), self._u[sending])
        if tangent:
            room += in_each_period(self._added_mva, tangent.voltage[sending])
            room += cp.multiply(tangent.added_mva * self._grows, self._u[sending] - tangent.voltage[sending])
        else:
            highest = (limits.limit[limits.voltages].max(axis=0) + most_stray) / circuit.base_pu[
                sending, None
            ]
            room += in_each_period(self._added_mva, np.where(self._source[sending, None], 1, highest))
        for y, mva in zip(circuit.end_admittance[:, node, None], circuit.end_mva[:, node, None], strict=True):
            parts = (self._p, y.real), (self._q, -y.imag)
            power = [cp.multiply(mva, own[node] + cp.multiply(part, self._v[sending])) for own, part in parts]
            if self._rated.any():
                self._cones.append(cp.SOC(room[self._rated], cp.vstack([one[self._rated] for one in power])))
        return self._cones + held(
            np.zeros(self._grows.shape), self._added_mva, np.where(self._grows, np.inf, 0)
        )

    def _connections(self) -> list[cp.Constraint]:
        """A closed point may draw a trace, so that its price is the least that keeps it empty."""
        max_mw = np.maximum(self.limits.stated[self.limits.connections][self._used], NOISE_MW / 10)
        more_mw = in_each_period(self._added_mw, np.ones(self.delivered_mw.shape))
        self._connected = Within(-max_mw, self.delivered_mw, max_mw, more_mw)
        return self._connected.constraints + self._offers
