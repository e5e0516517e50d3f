"""A balanced network as its file has it, whatever the format. Buses are known by their place in the list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridlane_dso.model import BranchKind
from gridlane_shared.reading.findings import Findings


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


class Names:
    """Buses or devices by what users call them: an index, or else a name."""

    def __init__(self, noun: str, things: Sequence[Bus | Device]) -> None:
        self.noun = noun
        self._named: dict[str, list[int]] = {}
        for place, thing in enumerate(things):
            if thing.name:
                self._named.setdefault(thing.name, []).append(place)
        self.places = self._named | {thing.id: [place] for place, thing in enumerate(things)}

    def find(self, name: str, findings: Findings, where: str) -> int | None:
        """The place in the list, or None with the fault noted."""
        places = self.places.get(name, [])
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
