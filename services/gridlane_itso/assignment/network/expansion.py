"""How much capacity to add to each station.

A station's waiting, ``flow * (flow / capacity)^power``, is convex in flow and capacity together, and for
given flows the best capacity has a formula.
"""

import numpy as np

from gridlane_itso.assignment.network.costs import Curves
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_shared.arrays import Floats


class Expansion:
    """The stations' room to grow. `minutes` are the curves of all resources before anything is built."""

    def __init__(self, graph: ExtendedGraph, minutes: Curves) -> None:
        self._graph, self._minutes = graph, minutes
        self.most = np.array([station.expand_capacity for station in graph.model.stations], np.float64)
        self.price = np.array([station.expand_price for station in graph.model.stations], np.float64)

    def value(self, load: Floats, built: Floats, gaining: Floats | None = None) -> Floats:
        """By station, the dollars of waiting that one more unit saves. `load` is by resource and period.

        `gaining` is the stops an hour whose wait counts, by station and period. By default that is all.
        """
        queues, model = self._graph.queues, self._graph.model
        curves = self._minutes.enlarged(queues, built).part(queues)
        flow = load[queues].T
        minutes = ((flow if gaining is None else gaining.T) * curves.externality(flow)).sum(axis=0)
        return np.asarray(model.horizon.period_hours * model.value_of_time * minutes / curves.capacity)

    def best(self, load: Floats) -> Floats:
        """By station, what to add: as much as makes one more unit worth just its price."""
        curves, value = self._minutes.part(self._graph.queues), self.value(load, np.zeros(len(self.most)))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            growth = np.where(value > self.price, value / self.price, 1.0) ** (1 / (curves.power + 1))
            return np.asarray(np.minimum(curves.capacity * (growth - 1), self.most))
