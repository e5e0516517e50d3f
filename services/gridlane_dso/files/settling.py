"""An OpenDSS circuit in each period, once its controls have settled with no charging."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridlane_dso.files.network import Powers
from gridlane_dso.files.phased import OPEN_SIEMENS, Phased, mva_per_amp
from gridlane_dso.model import Complexes, Legs, PhasedCircuit, Switched
from gridlane_dso.opendss import sandbox
from gridlane_dso.opendss.records import Description, Injector, Settled
from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Findings, quoted, some

_MISMATCH = 1e-4
"""No node's power may be out of balance by more than this share of the load, and this many MVA."""
_MISMATCH_MVA = 1e-4

_POWER, _CURRENT, _IMPEDANCE = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Settling:
    """A circuit with its devices' power, which OpenDSS can settle at any scale of the loads."""

    source: Phased
    powers: Powers
    horizon: Horizon

    def __call__(self, load_scale: float) -> PhasedCircuit:
        loads = (one for one in self.source.description.injectors if one.kind == "load")
        factors = np.array([1.0 if one.steady else load_scale for one in loads])
        powers = self.powers._replace(loads=factors[:, None] * self.powers.loads)
        return replace(self, powers=powers).circuit(Findings(str(self.source.description.master)))

    def circuit(self, findings: Findings) -> PhasedCircuit:
        """One whose flow is not the one that OpenDSS finds raises `InputError`."""
        layout, found, horizon = self.source, self.source.description, self.horizon
        settled = sandbox.settle(found, np.vstack(self.powers))
        if settled.hunting:
            when = f" at {some((horizon.labels[period] for period in settled.hunting), 4)}" * horizon.stated
            findings.warn(f"the controls never come to rest{when}", "They stay where OpenDSS left them")
        solved, kv = ~np.isin(np.arange(horizon.periods), settled.diverged), found.base_kv[found.node_bus]
        admittance, node = _admittance(layout, settled)
        voltage = np.where(solved, settled.volts / (1000 * kv[:, None]), 1.0)[node[:-1] >= 0]
        metering, sources = _metering(layout, settled, node)
        current, live = metering.times(voltage), node[sources] >= 0
        current[len(layout.ratings.of) :] = np.where(
            solved, settled.source_amps * kv[sources, None] / 1000, 0
        )[live]
        circuit = PhasedCircuit(
            admittance,
            _legs(found, np.where(solved, settled.drawn_mva, 0.0), node, voltage),
            voltage,
            metering,
            current,
            node[sources[live]],
            solved,
            layout.voltages,
            layout.ratings,
            node[layout.gauge_nodes],
            found.node_number[layout.gauge_node],
            layout.unearthed,
            self,
        )
        if (worst := _unbalanced_node(circuit)) is not None:
            bus = found.buses[found.node_bus[node.tolist().index(worst)]]
            mend = "Check its loads and generators for an impedance to earth, or for unequal phases"
            raise findings.fatal(f"OpenDSS has something at bus {quoted(bus)} that is not modelled", mend)
        return circuit


def _admittance(layout: Phased, settled: Settled) -> tuple[Switched, Ints]:
    """The matrix of the nodes that are kept, and all nodes' new numbers."""
    found = layout.description
    kv, nodes = found.base_kv[found.node_bus], [one.nodes.ravel() for one in found.elements]
    parts = ((place, own, kv[own]) for place, own in enumerate(nodes))
    whole = _stamped(found, settled, parts, np.arange(len(kv)), len(kv))
    node = _fed_nodes(whole, layout)
    kept, rows, columns = np.flatnonzero(node >= 0), node[whole.rows], node[whole.columns]
    used = (rows >= 0) & (columns >= 0)
    return Switched(whole.fixed[kept][:, kept], rows[used], columns[used], whole.entries[used]), node


def _metering(layout: Phased, settled: Settled, node: Ints) -> tuple[Switched, Ints]:
    """The rows of the gauges' and the sources' currents, and the sources' nodes in the description."""
    found, parts, sources, first = layout.description, [], [], 0
    for place in layout.elements:
        element = found.elements[place]
        own, factor = np.arange(element.nodes.size), 1000 * mva_per_amp(element, found)
        parts.append((place, np.where(own < element.phases, first + own, -1), np.full(len(own), factor)))
        first += element.phases
    for place, element in enumerate(found.elements):
        if element.kind == "vsource":
            sources.append(nodes := element.nodes.ravel())
            live = node[nodes] >= 0
            parts.append(
                (place, np.where(live, first + np.cumsum(live) - 1, -1), found.base_kv[found.node_bus[nodes]])
            )
            first += int(live.sum())
    return _stamped(found, settled, parts, node, first), np.concatenate(sources)


def _stamped(
    found: Description, settled: Settled, parts: Iterable[tuple[int, Ints, Floats]], column: Ints, height: int
) -> Switched:
    """The sum of elements' matrices. Each comes with a row and a factor for each conductor; -1 is no row."""
    kv, periods = found.base_kv[found.node_bus], settled.volts.shape[1]
    alike: dict[tuple[int, bool], list[tuple[Ints, Floats, Ints, Complexes]]] = {}
    for place, rows, factors in parts:
        element, switched = found.elements[place], place in settled.siemens
        siemens = settled.siemens[place] if switched else element.siemens[..., None]
        alike.setdefault((len(rows), switched), []).append((rows, factors, element.nodes.ravel(), siemens))
    none = np.zeros(0, dtype=np.int64)
    entries = {
        switched: [(none, none, np.zeros((0, periods if switched else 1), np.complex128))]
        for switched in (False, True)
    }
    for (_, switched), same in alike.items():
        rows, factors, nodes, siemens = map(np.array, zip(*same, strict=True))
        rows, columns = np.broadcast_arrays(rows[:, :, None], np.append(column, -1)[nodes][:, None, :])
        kept = (rows >= 0) & (columns >= 0) & siemens.any(axis=-1)
        values = siemens * (factors[:, :, None] * kv[nodes][:, None, :])[..., None]
        entries[switched].append((rows[kept], columns[kept], values[kept]))
    (rows, columns, values), own = (
        [np.concatenate(part) for part in zip(*one, strict=True)] for one in entries.values()
    )
    return Switched(coo_array((values[:, 0], (rows, columns)), (height, int(column.max()) + 1)).tocsr(), *own)


def _fed_nodes(admittance: Switched, layout: Phased) -> Ints:
    """New numbers for the nodes that are coupled to a live one. The others, and last the earth, get -1."""
    found, fixed = layout.description, admittance.fixed.tocoo()
    kv = found.base_kv[found.node_bus]
    rows, columns = np.append(fixed.row, admittance.rows), np.append(fixed.col, admittance.columns)
    sizes = np.append(np.abs(fixed.data), np.abs(admittance.entries).max(axis=1))
    closed = sizes > OPEN_SIEMENS * kv[rows] * kv[columns]
    legs = np.array([leg for one in found.injectors for leg in one.legs if min(leg) >= 0], np.int64).reshape(
        -1, 2
    )
    pairs = np.append(rows[closed], legs[:, 0]), np.append(columns[closed], legs[:, 1])
    island = connected_components(coo_array((np.ones(len(pairs[0])), pairs), fixed.shape), directed=False)[1]
    fed = np.isin(island, island[layout.gauge_node])
    return np.append(np.where(fed, np.cumsum(fed) - 1, -1), -1)


def _legs(found: Description, drawn_mva: Complexes, node: Ints, voltage: Complexes) -> Legs:
    """Each device's rated power is what gives the power that OpenDSS found, with its limits and controls."""
    from gridlane_dso.flow.kernels import CURVE_SIZE
    from gridlane_dso.flow.legs import leg_factors

    curves: dict[tuple[float, ...], int] = {}
    listed = [(place, *leg) for place, one in enumerate(found.injectors) for leg in one.legs]
    owner, nodes = np.hsplit(np.array(listed, dtype=np.int64).reshape(-1, 3), [1])
    fed = node[nodes].max(axis=1, initial=-1) >= 0
    owner, nodes = owner[fed, 0], nodes[fed]
    curve = np.array([curves.setdefault(_curve(one), len(curves)) for one in found.injectors], np.int64)[
        owner
    ]
    rated_pu = (
        np.array([one.leg_kv for one in found.injectors])[owner]
        / found.base_kv[found.node_bus[nodes.max(axis=1, initial=-1)]]
    )
    legs = Legs(
        node[nodes],
        rated_pu,
        curve,
        np.array(list(curves)).reshape(-1, CURVE_SIZE),
        np.zeros((0, 0), np.complex128),
    )
    totals = np.zeros(drawn_mva.shape, dtype=np.complex128)
    np.add.at(totals, owner, leg_factors(legs, voltage))
    drawn, factors = np.ascontiguousarray(drawn_mva).view(np.float64), totals.view(np.float64)
    rated = np.divide(drawn, factors, out=np.zeros(drawn.shape), where=np.abs(factors) > 1e-9)
    return legs._replace(mva=np.ascontiguousarray(rated.view(np.complex128)[owner]))


def _curve(device: Injector) -> tuple[float, ...]:
    """OpenDSS's models. Outside its own band of voltages, each turns into an impedance."""
    (floor, low, high), model, exponents = device.edges_pu, device.model, (0.0, 0.0)
    low, high = max(low, 1e-3), max(high, 1e-3)
    if device.kind != "load":
        model = {2: 2, 5: 7}.get(model, 6)
    within = {
        2: (_IMPEDANCE, _IMPEDANCE),
        3: (_POWER, _IMPEDANCE),
        5: (_CURRENT, _CURRENT),
        7: (_POWER, _IMPEDANCE),
        8: (device.terms[2::-1], device.terms[5:2:-1]),
    }.get(model, (_POWER, _POWER))
    if model == 4:
        exponents = device.terms[0], device.terms[1]
    numbers = [floor, low, high]
    for part, (own, exponent) in enumerate(zip(within, exponents, strict=True)):
        matched = (
            own
            if model in (2, 5, 7, 8) or device.kind != "load"
            else _IMPEDANCE
            if (model, part) == (6, 1)
            else _POWER
        )
        at_low, at_high = (matched[0] + matched[1] * edge + matched[2] * edge**2 for edge in (low, high))
        slope = (at_low / low - floor) / max(low - floor, 1e-9)
        below = (0.0, 0.0, at_low / low**2) if model in (6, 7) else (0.0, floor * (1 - slope), slope)
        numbers += [exponent, *_IMPEDANCE, *below, *own, 0.0, 0.0, at_high / high**2]
    return tuple(numbers)


def _unbalanced_node(circuit: PhasedCircuit) -> int | None:
    """Where our model of the circuit breaks Kirchhoff's current law most at OpenDSS's voltages, if at all."""
    from gridlane_dso.flow.legs import leg_currents

    legs, voltage = circuit.legs, circuit.voltage
    drawn = leg_currents(legs, voltage)
    surplus = np.vstack([circuit.admittance.times(voltage), np.zeros(voltage.shape[1])])
    np.add.at(surplus, legs.nodes[:, 0], drawn)
    np.add.at(surplus, legs.nodes[:, 1], -drawn)
    surplus[[*circuit.source_nodes, -1]] = 0
    over = np.abs(surplus) * circuit.solved / (_MISMATCH * np.abs(drawn).sum(axis=0) + _MISMATCH_MVA)
    return int(over.max(axis=1).argmax()) if over.max() > 1 else None
