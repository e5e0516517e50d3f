"""What each resource costs at a load: BPR volume-delay curves, and linear prices."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridlane_itso.assignment.network.graph import KWH_PER_MWH, ExtendedGraph
from gridlane_shared.arrays import Bools, Floats

MINUTES_PER_HOUR = 60.0

_HIGHEST_GROWTH = 1e150
"""Where ``(load / capacity)^power`` is cut off, so that no sum overflows."""

_LEAST_SLOPE_LOAD = 1e-12
"""The share of capacity at which the slope of an empty resource is taken. Below power 1 it has none at 0."""


@dataclass(frozen=True, eq=False)
class Curves:
    """``base + rise * (load / capacity)^power`` for every resource."""

    base: Floats
    rise: Floats
    capacity: Floats
    power: Floats
    background: Floats | float = 0.0
    """Others' load, which comes on top of any that a curve is asked about."""

    def at(self, load: Floats) -> Floats:
        """Each curve's value."""
        return self.base + self._above_base(load)

    def slope(self, load: Floats) -> Floats:
        """Each curve's derivative."""
        load = np.maximum(load, _LEAST_SLOPE_LOAD * self.capacity)
        return self.power * self._above_base(load) / (load + self.background)

    def slope_along(self, load: Floats, change: Floats, share: float) -> float:
        """The derivative of `area` in the direction of a change, once this share of it is made."""
        return dot(self.at(load + share * change), change)

    def area(self, load: Floats) -> float:
        """The objective of which curves with no background are the gradient: their integrals, summed."""
        return dot(load, self.base + self._above_base(load) / (self.power + 1))

    def conjugate_gain(self, rebate: Floats, load: Floats) -> float:
        """How far `area` can fall below its tangent at `load` if each unit, old or new, gets a rebate."""
        paid = rebate > 0
        if not self.rise[paid].all():
            return np.inf
        curves, load = self.part(paid), load + self.background
        above = curves._above_base(load[paid])
        with np.errstate(over="ignore"):
            best = curves.capacity * ((above + rebate[paid]) / curves.rise) ** (1 / curves.power)
            return dot(best * (above + rebate[paid]) - load[paid] * above, curves.power / (curves.power + 1))

    def externality(self, load: Floats) -> Floats:
        """What one more unit adds to the cost of all the others: the toll (20)."""
        return self.power * self._above_base(load)

    def marginal(self, tolled: Bools) -> Self:
        """Add the externality where it is tolled. If that is everywhere, drivers find the optimum (12)."""
        return replace(self, rise=self.rise * (tolled * self.power + 1))

    def part(self, resources: slice | Bools) -> "Curves":
        """The curves of some resources, without any background."""
        return Curves(*(values[resources] for values in (self.base, self.rise, self.capacity, self.power)))

    def enlarged(self, resources: slice, capacity: Floats) -> Self:
        """The curves with so much more capacity on some resources."""
        larger = self.capacity.copy()
        larger[resources] += capacity
        return replace(self, capacity=larger)

    def plus(self, charge: Floats) -> Self:
        """The curves with a fixed charge for each unit."""
        return replace(self, base=self.base + charge)

    def _above_base(self, load: Floats) -> Floats:
        with np.errstate(over="ignore"):
            growth = (np.maximum(load + self.background, 0) / self.capacity) ** self.power
        return self.rise * np.minimum(growth, _HIGHEST_GROWTH)


def dot(left: Floats, right: Floats) -> float:
    """The inner product, without BLAS, whose rounding depends on its number of threads."""
    return float((left * right).sum())


def minute_curves(graph: ExtendedGraph, period: int = 0) -> Curves:
    """Minutes for a passage of a link, a wait in a queue and a kWh at a plug, as in (5)."""
    links, size = graph.model.links_in(period), graph.resources
    base, rise, capacity, power = np.zeros(size), np.zeros(size), np.ones(size), np.ones(size)
    base[graph.links], rise[graph.links] = links.minutes + links.extra_minutes, links.delay_minutes
    capacity[graph.links], power[graph.links] = links.capacity, links.power
    for number, station in enumerate(graph.model.stations):
        if not station.at_origin:
            queue = graph.queues.start + number
            base[queue], rise[queue] = station.minutes, station.delay_minutes
            capacity[queue], power[queue] = station.capacity, station.power
            base[graph.plugs.start + number] = MINUTES_PER_HOUR / station.kw if station.kw else 0.0
    flat = (power == 0) | (rise == 0)
    return Curves(base + flat * rise, ~flat * rise, capacity, np.where(flat, 1.0, power))


def driver_curves(graph: ExtendedGraph, prices: Floats, period: int = 0) -> Curves:
    """Dollars that a driver pays in time and for energy, as in (18). Prices are in $/MWh."""
    minutes, value = minute_curves(graph, period), graph.model.value_of_time
    base = value * minutes.base
    base[graph.points] = prices / KWH_PER_MWH
    return replace(minutes, base=base, rise=value * minutes.rise)
