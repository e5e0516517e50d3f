"""A network as its file has it, whatever the format. Buses are known by their place in the list."""

import math
import posixpath
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridlane_dso.model import Branches, BranchKind, Buses, Complexes
from gridlane_dso.opendss.records import Description
from gridlane_shared.reading.findings import Findings, count, some


class Bus(NamedTuple):
    """A bus, in service or not."""

    id: str
    name: str
    kv: float
    xy: tuple[float, float] = (math.nan, math.nan)
    in_service: bool = True


class Branch(NamedTuple):
    """An ideal transformer at the first end, and then a π section, in per unit on 1 MVA."""

    kind: BranchKind
    id: str
    name: str
    ends: tuple[int, int]
    impedance: complex
    admittances: tuple[complex, complex] = (0j, 0j)
    ratio: float = 1.0
    rating_mva: float = math.inf
    end_mva: tuple[float, float] = (1.0, 1.0)
    """What the rating counts for a current of 1 pu at each end."""
    km: float = 0.0
    open: tuple[bool, bool] = (False, False)
    course: tuple[tuple[float, float], ...] = ()


class Device(NamedTuple):
    """Something in service with a set power."""

    id: str
    name: str
    bus: int
    mva: complex
    """What a generator makes, and what any other device draws."""
    profile: str = ""
    steady: bool = False
    """Whether a scale on all of its kind leaves it alone."""


@dataclass(frozen=True, eq=False)
class Network:
    """What is in service, whether or not a source reaches it."""

    buses: list[Bus]
    branches: list[Branch]
    sources: list[tuple[int, float]]
    """Each one's bus and voltage in pu."""
    loads: list[Device]
    generators: list[Device]
    others: list[Device] = field(default_factory=list)
    """Stores, motors and the like, which no scale changes."""
    shunts: list[tuple[int, complex]] = field(default_factory=list)
    """Each one's bus and admittance."""
    joins: list[tuple[int, int]] = field(default_factory=list)
    """Buses that a closed switch makes one."""
    profiles: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    """SimBench's tables of factors, by column, where the file itself holds them."""
    phased: Description | None = None
    """An OpenDSS circuit, which stands in for the branches and the sources."""

    def files(self, path: Path) -> list[str]:
        """All that a copy of the network at this path needs, from its folder. Some may lie above that."""
        if not self.phased:
            return [path.name, *(one.name for one in sorted(path.parent.glob("profiles_*.csv*")))]
        folder = self.phased.master.parent
        near = (one.relative_to(folder) for one in self.phased.files if one.is_relative_to(folder))
        return list(dict.fromkeys(posixpath.normpath(one.as_posix()) for one in near))


@dataclass(frozen=True, eq=False)
class Layout:
    """The part of a network that has a path to a source."""

    buses: Buses
    branches: Branches
    bus: dict[int, int]
    """From a bus's place in the network's list to its place in `buses`."""


class Powers(NamedTuple):
    """The MVA of a network's devices; each of shape (devices, periods)."""

    loads: Complexes
    generators: Complexes
    others: Complexes

    def by_bus(self, network: Network, layout: Layout) -> tuple[Complexes, Complexes]:
        """Load less generation, and the loads alone; shape (buses, periods)."""
        totals = np.zeros((3, len(layout.bus), self.loads.shape[1]), dtype=np.complex128)
        for total, devices, mva in zip(
            totals, (network.loads, network.generators, network.others), self, strict=True
        ):
            for device, own in zip(devices, mva, strict=True):
                if device.bus in layout.bus:
                    total[layout.bus[device.bus]] += own
        drawn, made, others = totals
        return drawn + others - made, drawn.copy()


def warn_of_dead_parts(network: Network, live: Container[int], findings: Findings) -> None:
    """Name the buses that no source reaches."""
    buses = enumerate(network.buses)
    if dead := [one.name or one.id for place, one in buses if one.in_service and place not in live]:
        lost_mw = sum(load.mva.real for load in network.loads if load.bus not in live)
        cause = f"no source reaches {count(len(dead), 'bus', 'buses')}, with {lost_mw:.4g} MW of load"
        findings.warn(f"{cause}: {some(dead)}", "They are left out")


def distinct(names: list[str], ids: list[str]) -> tuple[str, ...]:
    """Labels of which no two are alike."""
    uses = Counter(names)
    return tuple(name if uses[name] == 1 else f"{name} ({one})" for name, one in zip(names, ids, strict=True))


class Names:
    """Buses or devices by what users call them: an index, or else a name."""

    def __init__(self, noun: str, things: Sequence[Bus | Device], *, any_case: bool = False) -> None:
        self.noun, self._any_case = noun, any_case
        self._named: dict[str, list[int]] = {}
        for place, thing in enumerate(things):
            if thing.name:
                self._named.setdefault(thing.name, []).append(place)
        self.places = self._named | {thing.id: [place] for place, thing in enumerate(things)}

    def find(self, name: str, findings: Findings, where: str) -> int | None:
        """The place in the list, or None with the fault noted."""
        places = self.places.get(name.lower() if self._any_case else name, [])
        if len(places) == 1:
            if places[0] not in self._named.get(name, places):
                cause = f'"{name}" is the index of one {self.noun} and the name of another'
                findings.warn(cause, "It is read as the index", where)
            return places[0]
        if places:
            findings.refuse(f'more than one {self.noun} is called "{name}"', "Give its index", where)
        else:
            mend = findings.suggest(name, self.places) or "Give its index or its name"
            findings.refuse(f'the network has no {self.noun} "{name}"', mend, where)
        return None
