"""From an OpenDSS circuit to its live buses and branches, with a gauge for each phase."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridlane_dso.files.network import Bus, Device, Layout, Network, distinct, warn_of_dead_parts
from gridlane_dso.model import Branches, BranchKind, Buses, Gauges
from gridlane_dso.opendss import sandbox
from gridlane_dso.opendss.records import Description, Element
from gridlane_dso.opendss.syntax import located, read_places
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.degrees import in_degrees
from gridlane_shared.reading.findings import Findings, count, some

LIVE_PU = 0.3
"""A node below this is a neutral, or is dead."""
OPEN_SIEMENS = 1e-9
_SPLIT_PHASE_DEGREES = 165
_UNEARTHED = 1e-4
_DEGREES_BESIDE = "Long_lat_buscoords.txt"
_PLACES_BESIDE = ("Buscoords.dss", "Buscoords.dat", "Buscoords.csv", "Buscoords.txt")
_WINDINGS = ("transformer", "autotrans")


@dataclass(frozen=True, eq=False)
class Phased(Layout):
    """An unbalanced layout. Nodes and elements are known by their place in the description."""

    description: Description
    voltages: Gauges
    ratings: Gauges
    gauge_node: Ints
    elements: list[int]
    """By branch."""
    unearthed: Bools

    @property
    def gauge_nodes(self) -> Ints:
        """Each voltage's two nodes. Where nothing is earthed, only those between the phases mean anything."""
        node, bus, volts = self.gauge_node, self.voltages.of, self.description.rough_volts
        first, after = np.searchsorted(bus, bus), np.searchsorted(bus, bus, side="right")
        before = node[np.where(np.arange(len(bus)) > first, np.arange(len(bus)), after) - 1]
        opposite = np.abs(np.angle(volts[node] / volts[before], deg=True)) > _SPLIT_PHASE_DEGREES
        return np.column_stack(
            [node, np.where(self.unearthed[bus] & (before != node) & ~opposite, before, -1)]
        )

    def set_voltages_pu(self) -> Floats:
        """By live node, with every device at its set power and the controls at rest."""
        found = self.description
        volts = sandbox.settle(found, np.array([one.mva for one in found.injectors]).reshape(-1, 1)).volts
        return np.asarray(np.abs(volts[:, 0] / (1000 * found.base_kv[found.node_bus]))[self.gauge_node])

    def cannot_charge(self, bus: int, nodes: Sequence[str]) -> tuple[str, str] | None:
        """Why a point cannot be at these nodes of a bus, and what to do."""
        own = self.gauge_node[slice(*np.searchsorted(self.voltages.of, [bus, bus + 1]))]
        live = [str(number) for number in self.description.node_number[own].tolist()]
        if missing := [node for node in nodes if node not in live]:
            return f"has no live phase {some(missing)}", f"Name some of {some(live)}, or the bus alone"
        if self.unearthed[bus] and len(nodes or live) < 2:
            return "is fed in delta, so one phase alone carries nothing", "Name two or three of its phases"
        return None


def read_opendss(path: Path, findings: Findings) -> Network:
    """Any fault raises `InputError`."""
    found = sandbox.describe(path)
    findings.warnings.extend(found.warnings)
    places = _places(found, findings)
    devices: dict[str, list[Device]] = {"load": [], "generator": [], "storage": []}
    for one in found.injectors:
        bus, mva = int(found.node_bus[max(one.legs[0])]), -one.mva if one.kind == "storage" else one.mva
        device = Device(f"{one.kind}.{one.name}", one.name, bus, mva, steady=one.steady)
        devices.get(one.kind, devices["generator"]).append(device._replace(profile=one.yearly or one.daily))
    buses = [
        Bus(name, name, kv * 3**0.5, places.get(name, (np.nan, np.nan)))
        for name, kv in zip(found.buses, found.base_kv.tolist(), strict=True)
    ]
    return Network(buses, [], [], devices["load"], devices["generator"], devices["storage"], phased=found)


def _places(found: Description, findings: Findings) -> dict[str, tuple[float, float]]:
    """SMART-DS's degrees, or else the script's own places, or else any beside it."""
    names = (_DEGREES_BESIDE, *(() if found.places else _PLACES_BESIDE))
    places = found.places
    if path := next(filter(Path.is_file, (located(found.master.parent, name) for name in names)), None):
        found.files.append(path)
        places = read_places(path, findings.about(path)) or places
    xy = np.array([pair for pair in places.values() if any(pair)]).reshape(-1, 2)
    if len(xy) and np.abs(xy).max(axis=1).min() > 2 * np.ptp(xy, axis=0).max():
        return {bus: pair for bus, pair in places.items() if any(pair)}  # far off, (0, 0) stands for none
    return places


class _Step(NamedTuple):
    """How a walk from the sources came to a bus."""

    upstream: int
    km: float
    branch: int | None


def arrange_phased(network: Network, found: Description, findings: Findings) -> Phased:
    """Leave out what no source reaches, with a warning."""
    live = np.append(np.abs(found.rough_volts) > LIVE_PU * 1000 * found.base_kv[found.node_bus], False)
    joined = {
        place: own for place, one in enumerate(found.elements) if len(own := _joined(one, found, live)) > 1
    }
    sources = [one for one in found.elements if one.kind == "vsource" and live[one.nodes].any()]
    if not sources:
        raise findings.fatal("the circuit has no source in service", "Check its Vsource and its VoltageBases")
    steps, ends = _walk([int(found.node_bus[one.nodes.max()]) for one in sources], joined, found)
    bus = {old: new for new, old in enumerate(steps)}
    warn_of_dead_parts(network, bus, findings)
    devices = (one for one in found.injectors if found.node_bus[max(one.legs[0])] in bus)
    if cut_off := [one.name for one in devices if not all(live[list(leg)].any() for leg in one.legs)]:
        cause = (
            f"no source reaches a phase of {count(len(cut_off), 'load or generator', 'loads or generators')}"
        )
        findings.warn(f"{cause}: {some(cut_off)}", "Those phases are left out")

    parts, branch_of = (
        [found.elements[place] for place in ends],
        {place: row for row, place in enumerate(ends)},
    )
    ids = tuple(f"{one.kind}.{one.name}" for one in parts)
    kinds: tuple[BranchKind, ...] = tuple("transformer" if one.kind in _WINDINGS else "line" for one in parts)
    feeding = [steps[near].branch for near, _ in ends.values()]
    branches = Branches(
        kinds=kinds,
        ids=ids,
        labels=distinct([one.name for one in parts], list(ids)),
        ends=np.array([(bus[near], bus[far]) for near, far in ends.values()], dtype=np.int64).reshape(-1, 2),
        rating_mva=np.array([one.normal_amps * mva_per_amp(one, found) or np.inf for one in parts]),
        km=np.array([one.km for one in parts]),
        upstream=np.array(
            [row if own is None else branch_of[own] for row, own in enumerate(feeding)], np.int64
        ),
        courses=((),) * len(parts),
    )
    upstream, names = (
        np.array([bus[one.upstream] for one in steps.values()]),
        tuple(found.buses[old] for old in bus),
    )
    xy = _filled(np.array([network.buses[old].xy for old in bus]), upstream)
    buses = Buses(
        ids=names,
        labels=names,
        kv=np.array([network.buses[old].kv for old in bus]),
        xy=xy,
        in_degrees=in_degrees(xy, branches.ends, branches.km),
        upstream=upstream,
        km=np.array([one.km for one in steps.values()]),
    )
    node_bus = np.array([bus.get(old, -1) for old in [*found.node_bus.tolist(), -1]])
    gauge_node = np.flatnonzero(live & (node_bus >= 0))
    gauge_node = gauge_node[np.argsort(node_bus[gauge_node], kind="stable")]
    voltages, ratings = _gauges(parts, branches, node_bus, gauge_node)
    return Phased(
        buses,
        branches,
        bus,
        found,
        voltages,
        ratings,
        gauge_node,
        list(ends),
        _unearthed(found, branches, node_bus),
    )


def mva_per_amp(element: Element, found: Description) -> float:
    """What its rating counts for one ampere in each phase of its first terminal."""
    if element.normal_kva and element.normal_amps:
        return element.normal_kva / element.normal_amps / 1000
    return float(found.base_kv[found.node_bus[element.nodes[0].max()]]) * element.phases / 1000


def _joined(element: Element, found: Description, live: Bools) -> list[int]:
    """The buses of its terminals that are live and closed."""
    closed = np.abs(element.siemens.diagonal()).reshape(element.nodes.shape) > OPEN_SIEMENS
    if (
        element.kind == "line"
        and not (np.abs(element.siemens[: closed.shape[1], closed.shape[1] :]) > OPEN_SIEMENS).any()
    ):
        return []
    return list(dict.fromkeys(found.node_bus[element.nodes[closed & live[element.nodes]]].tolist()))


def _walk(
    sources: list[int], joined: dict[int, list[int]], found: Description
) -> tuple[dict[int, _Step], dict[int, tuple[int, int]]]:
    """The buses, each after the one upstream of it, and each branch's nearer and farther bus."""
    meeting: dict[int, list[int]] = {}
    for place, buses in joined.items():
        for bus in buses:
            meeting.setdefault(bus, []).append(place)
    steps, ends = {bus: _Step(bus, 0.0, None) for bus in sources}, dict[int, tuple[int, int]]()
    waiting = list(steps)
    while waiting:
        near = waiting.pop()
        for place in meeting.get(near, ()):
            for far in joined[place] if place not in ends else ():
                if far != near:
                    ends.setdefault(place, (near, far))
                if far not in steps:
                    steps[far] = _Step(near, steps[near].km + found.elements[place].km, place)
                    waiting.append(far)
    return steps, ends


def _filled(xy: Floats, upstream: Ints) -> Floats:
    """A bus without a place, as services often are, takes that of the next one towards the source."""
    missing = np.flatnonzero(np.isnan(xy[:, 0])).tolist()
    for bus in missing:
        xy[bus] = xy[upstream[bus]]
    for bus in reversed(range(len(xy))) if missing else ():
        if np.isnan(xy[upstream[bus], 0]):
            xy[upstream[bus]] = xy[bus]
    return xy


def _gauges(parts: list[Element], branches: Branches, node_bus: Ints, gauge_node: Ints) -> Iterator[Gauges]:
    """Those of the voltages and of the currents. Each follows its own phase towards the source."""
    gauge = {node: place for place, node in enumerate(gauge_node.tolist())}
    buses, above, feeding, drawing = node_bus.tolist(), list(range(len(gauge))), dict[int, int](), list[int]()
    for part, (near, far) in zip(parts, branches.ends.tolist(), strict=True):
        sides = [
            [node for node in part.nodes.ravel().tolist() if buses[node] == end and node in gauge]
            for end in (near, far)
        ]
        for phase, node in enumerate(sides[1] if near < far else ()):
            above[gauge[node]] = gauge[sides[0][min(phase, len(sides[0]) - 1)]]
            if part.kind == "line" and phase < part.phases:
                feeding[node] = len(drawing) + phase
        drawing += [
            sides[0][min(phase, len(sides[0]) - 1)] if part.kind == "line" else -1
            for phase in range(part.phases)
        ]
    yield Gauges(node_bus[gauge_node], np.array(above))
    upstream = np.array([feeding.get(node, own) for own, node in enumerate(drawing)], dtype=np.int64)
    yield Gauges(
        np.repeat(np.arange(len(parts)), np.array([part.phases for part in parts], np.int64)), upstream
    )


def _unearthed(found: Description, branches: Branches, node_bus: Ints) -> Bools:
    """Where raising all the nodes that lines join would drive no current, in a winding or to earth."""
    size, lines = (
        int(node_bus.max()) + 1,
        branches.ends[np.array([kind == "line" for kind in branches.kinds], np.bool_)],
    )
    count, island = connected_components(
        coo_array((np.ones(len(lines)), lines.T), (size, size)), directed=False
    )
    node_island = np.append(island, -1)[node_bus]
    common, own = np.zeros(count), np.zeros(count)
    for element in found.elements:
        feeding = element.kind in ("vsource", *_WINDINGS)
        if feeding or (element.kind != "capacitor" and element.nodes.min() < 0):
            islands = node_island[element.nodes.ravel()]
            for one in set(islands.tolist()) - {-1}:
                block = element.siemens[islands == one][:, islands == one]
                common[one] += np.abs(block.sum(axis=1)).sum()
                own[one] = max(own[one], feeding * np.abs(block).max())
    return np.asarray((common < _UNEARTHED * own)[island])
