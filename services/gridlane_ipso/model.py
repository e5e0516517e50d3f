"""The grid operator's validated data, in MW and dollars per hour.

Out-of-service elements and isolated buses are already gone. Buses are numbered from 0 in the order
of `Buses.ids`.
"""

from dataclasses import dataclass

from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.errors import Problem


@dataclass(frozen=True, eq=False)
class Buses:
    """Buses in file order."""

    ids: Ints
    """The numbers that the case file gives them."""
    demand_mw: Floats
    """Pd, with `load_scale` applied."""
    shunt_mw: Floats
    """Gs, which counts as load and is never scaled."""
    reference: Bools

    @property
    def load_mw(self) -> Floats:
        """The base load u of (13)."""
        return self.demand_mw + self.shunt_mw


@dataclass(frozen=True, eq=False)
class Branches:
    """Lines and transformers: ``flow = base_mva * (angle[tail] - angle[head] - shift_rad) / reactance``."""

    rows: Ints
    """Each one's row in the case file's table, from 1."""
    tail: Ints
    head: Ints
    reactance: Floats
    """x times the tap ratio, per unit. It may be negative or zero."""
    shift_rad: Floats
    limit_mw: Floats
    """Infinite where there is none."""
    angle_min_rad: Floats
    """The least ``angle[tail] - angle[head]``; minus infinity where there is none."""
    angle_max_rad: Floats


@dataclass(frozen=True)
class CostCurve:
    """A convex piecewise-linear cost through these corners. Its end segments extend beyond them."""

    mw: tuple[float, ...]
    dollars: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Generators:
    """Each costs ``quadratic * g^2 + linear * g + constant``. Where one has a curve, those three are 0."""

    rows: Ints
    """Each one's row in the case file's table, from 1."""
    bus: Ints
    min_mw: Floats
    max_mw: Floats
    """Either limit may be infinite."""
    quadratic: Floats
    linear: Floats
    constant: Floats
    curves: dict[int, CostCurve]
    """By index into these arrays."""


@dataclass(frozen=True)
class Point:
    """A place where the grid delivers power to charging stations."""

    name: str
    bus: int
    max_mw: float | None = None


@dataclass(frozen=True, eq=False)
class GridModel:
    """Everything in a ``grid.toml`` and the case file that it names."""

    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    points: tuple[Point, ...] = ()
    reserve_price: Floats | None = None
    """Dollars per MW at each bus; NaN at a bus that a table by bus leaves out."""
    source: str = ""
    """The file's path, for messages."""
    warnings: tuple[Problem, ...] = ()
    note: str = ""
    """What a reader of results should know about this data."""

    @property
    def point_names(self) -> tuple[str, ...]:
        """The names of the delivery points, in file order."""
        return tuple(point.name for point in self.points)
