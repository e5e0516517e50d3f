"""Feeders and their points. Per-unit figures are on 1 MVA, so a power in per unit is in MVA too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.building import Site
from gridlane_shared.errors import Problem
from gridlane_shared.horizon import HOUR, Horizon

Complexes = NDArray[np.complex128]
BranchKind = Literal["line", "transformer", "switch"]
LimitKind = Literal["low voltage", "high voltage", "line", "transformer", "switch", "connection"]


@dataclass(frozen=True, eq=False)
class Buses:
    """The buses that a source feeds, each after the one upstream of it."""

    ids: tuple[str, ...]
    """Their indices or numbers in the network's file."""
    labels: tuple[str, ...]
    """Their names, or else their ids. No two are alike."""
    kv: Floats
    xy: Floats
    """Shape (buses, 2), with NaN for a bus that has no place."""
    in_degrees: bool
    """Whether `xy` is longitude and latitude, and not a sketch."""
    upstream: Ints
    """The next bus towards the source. A source has itself."""
    km: Floats
    """The length of the lines from the source."""

    def site(self, bus: int) -> Site:
        """A bus as results name it."""
        lon, lat = self.xy[bus].tolist()
        if self.in_degrees and np.isfinite(lon):
            return Site(name=self.labels[bus], lon=lon, lat=lat)
        return Site(name=self.labels[bus])


@dataclass(frozen=True, eq=False)
class Branches:
    """The lines, transformers and switches with an impedance that carry current."""

    kinds: tuple[BranchKind, ...]
    ids: tuple[str, ...]
    """Their indices in the file's table of that kind."""
    labels: tuple[str, ...]
    ends: Ints
    """Shape (branches, 2): the bus nearer to the source, and the other. An open end repeats the first."""
    rating_mva: Floats
    """The rated current at nominal voltage. It is infinite where there is no rating."""
    km: Floats
    upstream: Ints
    """The next branch towards the source. The first has itself."""
    courses: tuple[tuple[tuple[float, float], ...], ...]
    """The coordinates along each, if the file has them."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """A balanced radial network. Its nodes are in depth-first order, each with the branch that feeds it.

    Every node has a voltage base of its own, chosen so that all transformers' ratios are 1. A source is its
    own parent, with no impedance.
    """

    parent: Ints
    base_pu: Floats
    """Each node's base, as a share of its nominal voltage. All sources are at 1 on their own base."""
    impedance: Complexes
    admittance: Complexes
    """To earth: the node's shunts, and those at the ends of the branches that meet there."""
    end_admittance: Complexes
    """Shape (2, nodes). With `end_mva`, the current at each end of a node's branch, as its rating counts it,
    is ``end_mva * |series current + end_admittance * parent's voltage|``."""
    end_mva: Floats
    bus_node: Ints
    """Buses that closed switches join share a node. The open end of a line is a node with no bus."""
    branch_node: Ints


class Gauges(NamedTuple):
    """Where a voltage or a current is read: once at each bus or branch, or once for each of its phases."""

    of: Ints
    """The bus or branch, in rising order."""
    upstream: Ints
    """The next gauge towards the source. The first has itself."""

    def highest(self, readings: Floats) -> Floats:
        """From rows by gauge to rows by bus or branch."""
        return np.maximum.reduceat(readings, np.flatnonzero(np.diff(self.of, prepend=-1)))


class Switched(NamedTuple):
    """A matrix to which taps and capacitors add a few entries of their own in each period."""

    fixed: csr_array
    rows: Ints
    columns: Ints
    entries: Complexes
    """Shape (entries, periods)."""

    def times(self, values: Complexes) -> Complexes:
        """Each period's matrix times that period's column."""
        product: Complexes = self.fixed @ values
        np.add.at(product, self.rows, self.entries * values[self.columns])
        return product

    def picked(self, rows: Ints, periods: Ints) -> coo_array:
        """These rows, each as it is in its own period."""
        fixed = self.fixed[rows].tocoo()
        some = np.flatnonzero(np.isin(rows, self.rows))
        row, entry = np.nonzero(rows[some, None] == self.rows)
        places = np.append(fixed.row, some[row]), np.append(fixed.col, self.columns[entry])
        return coo_array(
            (np.append(fixed.data, self.entries[entry, periods[some[row]]]), places), fixed.shape
        )


class Legs(NamedTuple):
    """The phases of the loads and generators, each between two nodes. The earth is node -1."""

    nodes: Ints
    """Shape (legs, 2)."""
    rated_pu: Floats
    curve: Ints
    """Each one's row of `curves`."""
    curves: Floats
    """How power follows the voltage, as `flow.kernels.power_factors` reads it."""
    mva: Complexes
    """Drawn at the rated voltage; shape (legs, periods)."""


@dataclass(frozen=True, eq=False)
class PhasedCircuit:
    """An unbalanced network, which may be meshed, with its flow under no charging.

    A node is one conductor at one bus. Its base is the bus's nominal voltage between a phase and the earth.
    """

    admittance: Switched
    """Of all but the legs."""
    legs: Legs
    voltage: Complexes
    """By node and period."""
    metering: Switched
    """From voltages to the currents at the gauges, and then to those into the sources."""
    current: Complexes
    """Those currents."""
    source_nodes: Ints
    solved: Bools
    voltages: Gauges
    ratings: Gauges
    gauge_nodes: Ints
    """Shape (voltages, 2): each one's node, and the earth or, if that is no reference, the phase before."""
    gauge_phase: Ints
    """The number of the first at its bus."""
    unearthed: Bools
    """By bus: whether only windings in delta feed it, so that no current returns through the earth."""
    with_load_scale: Callable[[float], "PhasedCircuit"]
    """The same with other loads, for which the controls settle anew."""


@dataclass(frozen=True)
class Point:
    """A place where a feeder delivers power to vehicles."""

    name: str
    bus: int
    max_mw: float | None = None
    expand_mw: float = 0.0
    expand_price: float = 0.0
    phases: tuple[int, ...] = ()
    """The numbers of the bus's nodes over which charging is spread. None means all its phases."""


@dataclass(frozen=True, eq=False)
class Feeder:
    """A network that buys at one supply point, for all of its sources."""

    name: str
    supply: str
    buses: Buses
    branches: Branches
    circuit: Circuit | PhasedCircuit
    load_mva: Complexes
    """Its own load less its own generation; shape (buses, periods)."""
    consumers_mva: Complexes
    """The loads' part of that."""
    points: tuple[Point, ...] = ()
    min_pu: float = 0.95
    max_pu: float = 1.05
    transformer_price: float | None = None
    line_price: float | None = None
    voltage_price: float | None = None

    @property
    def gauges(self) -> tuple[Gauges, Gauges]:
        """Those of the buses, and those of the branches."""
        if isinstance(self.circuit, PhasedCircuit):
            return self.circuit.voltages, self.circuit.ratings
        buses, branches = self.buses.upstream, self.branches.upstream
        return Gauges(np.arange(len(buses)), buses), Gauges(np.arange(len(branches)), branches)

    def with_load_scale(self, scale: float) -> Self:
        """A copy with every load multiplied, in every period. Generation stays."""
        circuit = self.circuit
        return replace(
            self,
            circuit=circuit.with_load_scale(scale)
            if isinstance(circuit, PhasedCircuit) and scale != 1
            else circuit,
            load_mva=self.load_mva + (scale - 1) * self.consumers_mva,
            consumers_mva=scale * self.consumers_mva,
        )

    @cached_property
    def upgrade_prices(self) -> Floats:
        """Dollars for the horizon for one more MVA of each branch's rating; infinite where it cannot grow."""
        prices = np.full(len(self.branches.kinds), np.inf)
        for kind, price, size in (
            ("transformer", self.transformer_price, 1.0),
            ("line", self.line_price, self.branches.km),
        ):
            chosen: Bools = np.array([own == kind for own in self.branches.kinds], dtype=np.bool_)
            if price is not None:
                prices = np.where(chosen, price * size, prices)
        return prices


@dataclass(frozen=True, eq=False)
class FeederModel:
    """All that one distribution operator knows."""

    feeders: tuple[Feeder, ...]
    horizon: Horizon = HOUR
    source: str = ""
    note: str = ""
    warnings: tuple[Problem, ...] = ()

    def with_load_scale(self, scale: float) -> Self:
        """A copy with every load multiplied, in every period. Generation stays."""
        return replace(self, feeders=tuple(one.with_load_scale(scale) for one in self.feeders))

    @cached_property
    def point_names(self) -> tuple[str, ...]:
        """Where it sells, feeder by feeder."""
        return tuple(point.name for feeder in self.feeders for point in feeder.points)

    @cached_property
    def supply_names(self) -> tuple[str, ...]:
        """Where it buys."""
        return tuple(dict.fromkeys(feeder.supply for feeder in self.feeders))

    @cached_property
    def supply_of_feeder(self) -> list[int]:
        """Each feeder's place in `supply_names`."""
        return [self.supply_names.index(feeder.supply) for feeder in self.feeders]

    def by_supply(self, by_feeder: Sequence[Floats]) -> Floats:
        """The feeders' MW by period, summed by supply point."""
        total = np.zeros((len(self.supply_names), self.horizon.periods))
        np.add.at(total, self.supply_of_feeder, by_feeder)
        return total
