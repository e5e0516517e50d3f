"""What OpenDSS's process hands back. Nodes are counted from 0, and the earth is -1."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridlane_shared.arrays import Floats, Ints
from gridlane_shared.errors import Problem

Complexes = NDArray[np.complex128]


class Element(NamedTuple):
    """A line, a transformer, a capacitor, a reactor or a source."""

    kind: str
    name: str
    nodes: Ints
    """Shape (terminals, conductors)."""
    phases: int
    siemens: Complexes
    """Its primitive admittance matrix."""
    controlled: bool
    normal_amps: float
    normal_kva: float
    """A transformer's; 0 for the others."""
    km: float


class Shape(NamedTuple):
    """A load shape. Each value holds up to its hour, and the last hour begins it again."""

    hours: Floats
    active: Floats
    reactive: Floats | None
    in_kw: bool


class Injector(NamedTuple):
    """A load, a generator, a solar system or a store."""

    kind: str
    name: str
    legs: list[tuple[int, int]]
    """The two nodes of each phase."""
    leg_kv: float
    mva: complex
    """What it is set to draw if it is a load, and else to make."""
    model: int
    edges_pu: tuple[float, float, float]
    """``VLowpu``, ``VMinpu`` and ``VMaxpu``."""
    terms: tuple[float, ...]
    """The exponents of model 4, or the coefficients of model 8."""
    daily: str
    yearly: str
    steady: bool
    """Whether its status exempts it from a multiplier on all of its kind."""


class Description(NamedTuple):
    """A circuit as its script leaves it."""

    master: Path
    files: list[Path]
    """All that the script reads."""
    buses: list[str]
    base_kv: Floats
    """By bus, between a phase and the earth."""
    places: dict[str, tuple[float, float]]
    node_bus: Ints
    node_number: Ints
    rough_volts: Complexes
    """By node, with the loads as impedances. It tells which nodes are live."""
    elements: list[Element]
    injectors: list[Injector]
    shapes: dict[str, Shape]
    warnings: list[Problem]


class Settled(NamedTuple):
    """The flow with no charging, once the controls have acted. The last axis is the period."""

    volts: Complexes
    drawn_mva: Complexes
    """By injector."""
    source_amps: Complexes
    """Into each conductor of each source."""
    siemens: dict[int, Complexes]
    """The matrices of the elements that controls act on, by their place in the description."""
    diverged: list[int]
    hunting: list[int]
    """The periods in which the controls never came to rest."""
