"""From a network's list of parts to the trees that its sources feed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridlane_dso.files.network import Branch, Layout, Network, distinct, warn_of_dead_parts
from gridlane_dso.model import Branches, Buses, Circuit
from gridlane_shared.degrees import in_degrees
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.reading.findings import Findings, some

_MOST_LOOPS = 5
_MOST_NAMED = 60


@dataclass(frozen=True, eq=False)
class Radial(Layout):
    """A balanced layout, with its impedances."""

    circuit: Circuit


class _Node(NamedTuple):
    joint: int | None
    """The set of joined buses that it stands for; None for an open end."""
    parent: int
    base_pu: float
    branch: int | None = None
    near: int = 0
    """Which end of its branch is at the parent."""


def arrange_radial(network: Network, findings: Findings) -> Radial:
    """Leave out what no source reaches, with a warning. A closed loop raises `InputError`."""
    joint = _joints(network)
    branches = _merged(network, joint)
    nodes = _walk(network, branches, joint, findings)
    node_of = {node.joint: place for place, node in enumerate(nodes)}
    reached = (bus for bus, own in enumerate(joint) if own in node_of)
    order = sorted(reached, key=lambda bus: node_of[joint[bus]])
    bus = {old: new for new, old in enumerate(order)}
    warn_of_dead_parts(network, bus, findings)
    bus_node = [node_of[joint[old]] for old in order]
    fed = [
        (place, node, branches[node.branch]) for place, node in enumerate(nodes) if node.branch is not None
    ]
    layout = _branches(fed, bus)
    return Radial(
        _buses(network, order, bus_node, fed, layout),
        layout,
        bus,
        _circuit(network, nodes, fed, bus, bus_node),
    )


def _joints(network: Network) -> list[int]:
    """A number for each bus, which those that closed switches join share."""
    size = len(network.buses)
    live = [pair for pair in network.joins if all(network.buses[bus].in_service for bus in pair)]
    first, second = np.array(live, dtype=np.int64).reshape(-1, 2).T
    joint: list[int] = connected_components(coo_array((np.ones(len(live)), (first, second)), (size, size)))[
        1
    ].tolist()
    return joint


def _merged(network: Network, joint: list[int]) -> list[Branch]:
    """The branches that can carry current. Equal ones side by side share it evenly, so they become one."""
    alike: dict[object, list[Branch]] = {}
    for place, branch in enumerate(network.branches):
        if all(
            is_open or network.buses[bus].in_service
            for bus, is_open in zip(branch.ends, branch.open, strict=True)
        ):
            ends = [joint[bus] for bus in branch.ends]
            either_way = branch.kind == "line" and branch.end_mva == (1, 1)
            figures = branch._replace(id="", name="", ends=(0, 0), course=())
            key = place if any(branch.open) else (*(sorted(ends) if either_way else ends), figures)
            alike.setdefault(key, []).append(
                branch._replace(name=branch.name or f"{branch.kind} {branch.id}")
            )
    return [
        same[0]._replace(
            id=" + ".join(one.id for one in same),
            name=" + ".join(one.name for one in same),
            impedance=same[0].impedance / len(same),
            admittances=(same[0].admittances[0] * len(same), same[0].admittances[1] * len(same)),
            rating_mva=same[0].rating_mva * len(same),
        )
        for same in alike.values()
    ]


def _walk(network: Network, branches: list[Branch], joint: list[int], findings: Findings) -> list[_Node]:
    """The nodes in depth-first order."""
    sources: dict[int | None, float] = {}
    for bus, voltage_pu in network.sources:
        if network.buses[bus].in_service and sources.setdefault(joint[bus], voltage_pu) != voltage_pu:
            cause = f"two sources hold different voltages at bus {network.buses[bus].id}"
            raise findings.fatal(cause, "Keep one of them")
    if not sources:
        raise findings.fatal(
            "the network has no source in service", "Add an external grid, or a reference bus"
        )
    leaving: dict[int | None, list[tuple[int, int]]] = {}
    for place, branch in enumerate(branches):
        for end in (0, 1):
            if not branch.open[end]:
                leaving.setdefault(joint[branch.ends[end]], []).append((place, end))
    nodes: list[_Node] = []
    seen, taken, closing = set(sources), set[int](), []
    waiting = [_Node(own, -1, voltage_pu) for own, voltage_pu in reversed(sources.items())]
    while waiting:
        node, here = waiting.pop(), len(nodes)
        nodes.append(node._replace(parent=here) if node.parent < 0 else node)
        for place, near in reversed(leaving.get(node.joint, [])):
            if place in taken:
                continue
            taken.add(place)
            branch = branches[place]
            far = None if branch.open[1 - near] else joint[branch.ends[1 - near]]
            if far is not None and far in seen:
                closing.append(place)
            else:
                seen.add(far)
                waiting.append(_Node(far, here, node.base_pu * branch.ratio ** (2 * near - 1), place, near))
    if closing:
        raise InputError(*islice(_loops(nodes, branches, closing, joint, findings.file), _MOST_LOOPS))
    return nodes


def _loops(
    nodes: list[_Node], branches: list[Branch], closing: list[int], joint: list[int], file: str
) -> Iterator[Problem]:
    node_of = {node.joint: node for node in nodes}

    def path(node: _Node) -> list[int]:
        places = []
        while node.branch is not None:
            places.append(node.branch)
            node = nodes[node.parent]
        return places

    for number, place in enumerate(closing, 1):
        first, second = (path(node_of[joint[bus]]) for bus in branches[place].ends)
        shared = set(first) & set(second)
        names = [branches[one].name for one in (place, *second, *first[::-1]) if one not in shared]
        which = f"closed loop {number} of {len(closing)}" if len(closing) > 1 else "a closed loop"
        mend = (
            "Feeders must be radial, with one source for each part. Open a switch, or take one out of service"
        )
        yield Problem(f"{which} runs through {some(names, _MOST_NAMED)}", mend, file)


_Fed = Sequence[tuple[int, _Node, Branch]]
"""Each node that is no source, with its place and its branch."""


def _branches(fed: _Fed, bus: dict[int, int]) -> Branches:
    place_of = {place: own for own, (place, _, _) in enumerate(fed)}
    ends = [
        (bus[branch.ends[node.near]], bus[branch.ends[node.near if node.joint is None else 1 - node.near]])
        for _, node, branch in fed
    ]
    parts = [branch for _, _, branch in fed]
    return Branches(
        kinds=tuple(one.kind for one in parts),
        ids=tuple(one.id for one in parts),
        labels=distinct([one.name for one in parts], [f"{one.kind} {one.id}" for one in parts]),
        ends=np.array(ends, dtype=np.int64).reshape(-1, 2),
        rating_mva=np.array([one.rating_mva for one in parts]),
        km=np.array([one.km for one in parts]),
        upstream=np.array(
            [place_of.get(node.parent, own) for own, (_, node, _) in enumerate(fed)], dtype=np.int64
        ),
        courses=tuple(one.course for one in parts),
    )


def _buses(network: Network, order: list[int], bus_node: list[int], fed: _Fed, branches: Branches) -> Buses:
    first_bus = {node: bus for bus, node in reversed(list(enumerate(bus_node)))}
    km, parent = dict.fromkeys(bus_node, 0.0), {place: node.parent for place, node, _ in fed}
    for place, node, branch in fed:
        km[place] = km[node.parent] + branch.km
    upstream = [
        first_bus[parent.get(node, node) if first_bus[node] == bus else node]
        for bus, node in enumerate(bus_node)
    ]
    parts = [network.buses[old] for old in order]
    xy = np.array([one.xy for one in parts])
    return Buses(
        ids=tuple(one.id for one in parts),
        labels=distinct([one.name or one.id for one in parts], [f"bus {one.id}" for one in parts]),
        kv=np.array([one.kv for one in parts]),
        xy=xy,
        in_degrees=in_degrees(xy, branches.ends, branches.km),
        upstream=np.array(upstream),
        km=np.array([km[node] for node in bus_node]),
    )


def _circuit(
    network: Network, nodes: list[_Node], fed: _Fed, bus: dict[int, int], bus_node: list[int]
) -> Circuit:
    base_pu = np.array([node.base_pu for node in nodes])
    impedance, admittance = np.zeros((2, len(nodes)), dtype=np.complex128)
    end_admittance, end_mva = np.zeros((2, len(nodes)), dtype=np.complex128), np.ones((2, len(nodes)))
    for old, shunt in network.shunts:
        if old in bus:
            admittance[bus_node[bus[old]]] += shunt * base_pu[bus_node[bus[old]]] ** 2
    for place, node, branch in fed:
        near, far = node.near, 1 - node.near
        squared_base = base_pu[node.parent if near else place] ** 2
        impedance[place] = branch.impedance / squared_base
        at_near, at_far = (branch.admittances[end] * squared_base for end in (near, far))
        admittance[node.parent] += at_near
        admittance[place] += at_far
        gain = 1 + at_far * impedance[place]
        end_admittance[:, place] = at_near, -at_far / gain
        end_mva[:, place] = (
            branch.end_mva[near] / base_pu[node.parent],
            branch.end_mva[far] * abs(gain) / node.base_pu,
        )
    parent, branch_node = (
        np.array([node.parent for node in nodes]),
        np.array([one[0] for one in fed], dtype=np.int64),
    )
    return Circuit(
        parent, base_pu, impedance, admittance, end_admittance, end_mva, np.array(bus_node), branch_node
    )
