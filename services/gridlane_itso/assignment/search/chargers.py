"""Stations and batteries in the form that both label searches read."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from gridlane_itso.assignment.kernels.labels import CHARGER
from gridlane_itso.assignment.kernels.layout import Records
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import starts_of
from gridlane_shared.arrays import Floats, Ints


class Priced(NamedTuple):
    """The chargers at some costs."""

    chargers: Records
    first: Ints
    """By node: its cheapest charger, or -1."""
    ideal: Records
    """One charger that is as good as any public one in every respect."""


class Chargers:
    """The stations, with the public ones first. A terminal is a node where a trip starts, stops or ends."""

    def __init__(self, graph: ExtendedGraph) -> None:
        self._graph, stations = graph, graph.model.stations
        station = np.argsort([own.at_origin for own in stations], kind="stable")
        self.node = np.array([own.node for own in stations], np.int64)[station]
        self.public = sum(not own.at_origin for own in stations)
        self.sites = np.unique(self.node[: self.public])
        self.terminals = np.unique(
            np.concatenate([self.node, graph.by_origin.origin, graph.by_origin.destination])
        )
        self.terminal = np.full(len(graph.forward.through), -1)
        """By node."""
        self.terminal[self.terminals] = np.arange(len(self.terminals))

        options = [sorted(set(stations[number].options_kwh)) for number in station]
        self.options_kwh = np.array([kwh for offer in options for kwh in offer], np.float64)
        start = starts_of(np.array([*map(len, options)], np.int64))
        self.records = chargers = np.zeros(len(station), CHARGER)
        chargers["options_from"], chargers["options_to"] = start[:-1], start[1:]
        chargers["least_kwh"], chargers["most_kwh"] = (
            self.options_kwh[start[:-1]],
            self.options_kwh[start[1:] - 1],
        )
        chargers["terminal"] = self.terminal[self.node]
        chargers["zone"] = ~graph.forward.through[self.node]
        chargers["site"] = np.searchsorted(self.sites, self.node)
        chargers["site"][self.public :] = -1
        chargers["queue"] = graph.queues.start + station
        chargers["plugs"] = graph.plugs.start + station
        chargers["point"] = graph.points.start + graph.station_point[station]
        self.most_kwh_per_km = max(own.battery.kwh_per_km for own in graph.vehicles if own.battery)

    def kwh_costs(self, unit_cost: Floats) -> Floats:
        """By charger, the whole cost of a kWh: the time at the plug and the energy."""
        costs: Floats = unit_cost[self.records["plugs"]] + unit_cost[self.records["point"]]
        return costs

    def priced(self, unit_cost: Floats) -> Priced:
        """The chargers with their costs, and with their order on each node."""
        chargers = self.records.copy()
        chargers["stop_cost"], chargers["kwh_cost"] = unit_cost[chargers["queue"]], self.kwh_costs(unit_cost)
        order = np.lexsort((chargers["kwh_cost"], self.node))
        nodes, firsts = np.unique(self.node[order], return_index=True)
        chargers["next"][order] = np.roll(order, -1)
        chargers["next"][order[firsts - 1]] = -1
        first = np.full(len(self.terminal), -1)
        first[nodes] = order[firsts]
        ideal, public = np.zeros(1, CHARGER), chargers[: self.public]
        for field in ("stop_cost", "kwh_cost", "least_kwh"):
            ideal[field] = public[field].min(initial=np.inf)
        ideal["most_kwh"] = public["most_kwh"].max(initial=0.0)
        return Priced(chargers, first, ideal)

    def without_detours(self, unit_cost: Floats) -> Floats:
        """The costs with each station's kWh made so dear that no link earns back half of what it costs."""
        graph = self._graph
        kwh = graph.km * self.most_kwh_per_km
        link_cost, link_kwh = unit_cost[graph.links][kwh > 0], kwh[kwh > 0]
        lowest = -np.min(link_cost / link_kwh) / 2 if len(link_cost) else 0.0
        raised, public = unit_cost.copy(), self.records[: self.public]
        np.maximum.at(raised, public["point"], lowest - unit_cost[public["plugs"]])
        return raised


def batteries(graph: ExtendedGraph, kind: np.dtype[Any]) -> Records:
    """A record for each class, with the fields of its battery filled in."""
    classes = np.zeros(len(graph.vehicles), kind)
    for record, vehicle in zip(classes, graph.vehicles, strict=True):
        for field, value in asdict(vehicle.battery).items() if vehicle.battery else ():
            record[field] = value
    return classes
