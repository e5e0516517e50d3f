"""Finds the trips that cannot be made, so that no demand ever vanishes from a result."""

import numpy as np

from gridlane_itso.assignment.kernels.batteries import load_battery_kernel
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.assignment.warmup import load_kernels
from gridlane_itso.model import RoadModel
from gridlane_shared.arrays import Bools
from gridlane_shared.errors import InputError, Problem

_TRIPS_NAMED = 5


def unreachable(model: RoadModel) -> list[Problem]:
    """A problem for the trips that have no route, and one for each class that cannot make some others."""
    return _stranded(PathSearch(ExtendedGraph(model)))


def checked_search(model: RoadModel) -> PathSearch:
    """A search that finds a path for every pair. Raises `InputError` for what is `unreachable`."""
    if model.has_network:
        load_kernels(charging=model.has_batteries)
    if model.diaries:
        load_battery_kernel()
    search = PathSearch(ExtendedGraph(model))
    if problems := _stranded(search):
        raise InputError(*problems)
    return search


def _stranded(search: PathSearch) -> list[Problem]:
    graph, model = search.graph, search.graph.model
    no_route = np.isinf(search.shortest_km)
    problems = []
    if no_route.any():
        mend = "Add links, or remove the trips. Links are one-way, and no route passes through a zone. "
        mend += "Set drop_unreachable = true in [network] to leave such trips out"
        problems.append(
            Problem(f"no route exists for {_trips(model, no_route, 1)}", mend, model.source, "trips")
        )
    for vehicle, trips in zip(graph.vehicles, _out_of_range(search).T, strict=True):
        if trips.any():
            problems.append(
                Problem(
                    f'class "{vehicle.name}" has no route within its battery\'s range for '
                    + _trips(model, trips, vehicle.share),
                    "Add a station on the way, raise battery_kwh or initial_kwh, or lower arrive_kwh",
                    model.source,
                    f"vehicles[{model.vehicles.index(vehicle) + 1}]",
                )
            )
    return problems


def _out_of_range(search: PathSearch) -> Bools:
    """By trip and class: whether there is a route, but none that the battery allows."""
    graph, km = search.graph, search.shortest_km[:, None]
    in_doubt: Bools = np.isfinite(km) & (km > search.range_km)
    if in_doubt.any():
        unit_cost = np.zeros(graph.resources)
        unit_cost[graph.links], unit_cost[graph.queues] = graph.km, graph.km.max()
        found = search.cheaper_paths(unit_cost, np.where(in_doubt, np.inf, 0.0).ravel())
        in_doubt.flat[found.pair] = False
    return in_doubt


def _trips(model: RoadModel, chosen: Bools, share: float) -> str:
    """The number and volume of some trips, and the busiest by name."""
    trips, names = model.trips, model.nodes.names
    numbers = np.flatnonzero(chosen)
    busiest = numbers[np.argsort(-trips.per_hour[numbers], kind="stable")[:_TRIPS_NAMED]]
    named = ", ".join(f"{names[trips.origin[trip]]} → {names[trips.destination[trip]]}" for trip in busiest)
    others = f" and {len(numbers) - len(busiest):,} more" if len(numbers) > len(busiest) else ""
    count = "1 trip" if len(numbers) == 1 else f"{len(numbers):,} trips"
    return f"{count} with {share * trips.per_hour[numbers].sum():,.10g} vehicles per hour: {named}{others}"
