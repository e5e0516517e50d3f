"""The road solver beside AequilibraE, and its growth. Fleets and stations are synthetic.

All times are CPU seconds on one core, without reading files or loading kernels.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from unittest.mock import patch

import numpy as np

from benchmarks.measure import data_folder, peak_mb, reference, timed, tntp_model
from gridlane_itso.assignment.network.costs import minute_curves
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.warmup import load_kernels
from gridlane_itso.files import load_roads
from gridlane_itso.model import RoadModel, Trips
from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.arrays import Floats
from gridlane_shared.wire.v2 import Prices

NETWORKS = ("Winnipeg", "ChicagoSketch")
OWN_GAP, PEER_GAP = 1e-10, 1e-6
TARGET_RATIO = 30


def network(name: str) -> RoadModel:
    """A public network as its published solution reads it."""
    known = reference()["roads"][name]
    settings = {key: value for key, value in known.items() if key.endswith(("_factor", "_unit"))}
    return tntp_model(data_folder(), name, **settings)


def aequilibrae_assignment(model: RoadModel) -> Callable[[], Floats]:
    """AequilibraE's bi-conjugate Frank-Wolfe on the same data, ready to be timed. It gives link flows."""
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    links, trips = model.links, model.trips
    ids = np.arange(1, len(links.tail) + 1)
    minutes = np.maximum(links.minutes, 1e-9)  # it refuses a time of zero, and a power below 1
    curves = {"minutes": minutes, "b": links.delay_minutes / minutes, "power": np.maximum(links.power, 1)}
    graph = Graph()
    graph.network = pd.DataFrame(
        {"link_id": ids, "a_node": links.tail + 1, "b_node": links.head + 1, "direction": 1}
        | {"capacity": links.capacity, "extra": links.extra_minutes, **curves}
    )
    zones = np.unique([*trips.origin, *trips.destination, *np.flatnonzero(~model.nodes.through)])
    graph.prepare_graph(zones + 1)
    graph.set_graph("minutes")
    graph.set_blocked_centroid_flows(not model.nodes.through.all())

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:], matrix.matrices[:] = zones + 1, 0
    matrix.matrices[*np.searchsorted(zones, [trips.origin, trips.destination]), 0] = trips.per_hour
    matrix.computational_view(["trips"])
    cars = TrafficClass("car", graph, matrix)
    cars.set_fixed_cost("extra")

    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("minutes")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = 10_000, PEER_GAP

    def solve() -> Floats:
        assignment.execute()
        return assignment.results()["PCE_tot"].reindex(ids, fill_value=0.0).to_numpy()

    return solve


def checked(label: str, name: str, solve: Callable[[], Floats], gap: float, repeats: int) -> float:
    """Time an assignment, and print it with the error of its flows' objective."""
    seconds, flows = timed(solve, repeats, time.process_time)
    beckmann = minute_curves(ExtendedGraph(network(name))).area(flows)
    error = abs(beckmann / reference()["roads"][name]["beckmann"] - 1)
    verdict = "right" if error <= 10 * gap else "WRONG"
    print(
        f"  {label:<12} {name:<14} gap {gap:.0e} {seconds:7.2f} s   objective {verdict} (off by {error:.0e})"
    )
    return seconds


def own_flows(model: RoadModel) -> Floats:
    """The drivers' equilibrium."""
    return np.array([link.flow for link in assign(model, objective="user", gap=OWN_GAP).links])


@cache
def peer_seconds(name: str) -> float:
    """AequilibraE's time on a network. It runs once, however many benchmarks ask."""
    with patch.dict(os.environ, AEQ_SHOW_PROGRESS="FALSE"), warnings.catch_warnings(action="ignore"):
        return checked("AequilibraE", name, aequilibrae_assignment(network(name)), PEER_GAP, 1)


def compare() -> None:
    """The drivers' equilibrium on both networks."""
    print("Roads: the drivers' equilibrium, in CPU seconds on one core")
    for name in NETWORKS:
        peer, own = (
            peer_seconds(name),
            checked("Gridlane", name, partial(own_flows, network(name)), OWN_GAP, 3),
        )
        print(f"    {peer / own:,.0f}× faster (target {TARGET_RATIO}×)")


def variants(chicago: RoadModel) -> Iterator[tuple[str, RoadModel]]:
    """Chicago with some of its trips, or with its plugs or its fleet split more finely."""
    trips, rng = chicago.trips, np.random.default_rng(0)
    for step in (8, 4, 2, 1):
        some = Trips(trips.origin[::step], trips.destination[::step], trips.per_hour[::step])
        yield "trips", replace(chicago, trips=some)

    stations = chicago.stations
    others = rng.permutation(
        np.setdiff1d(np.arange(len(chicago.nodes.names)), [own.node for own in stations])
    )
    for times in (2, 4):
        nodes = [own.node for own in stations] + others[: (times - 1) * len(stations)].tolist()
        copies = [
            replace(own, name=f"S{node}", node=node, capacity=own.capacity / times)
            for own, node in zip(stations * times, nodes, strict=True)
        ]
        yield "stations", replace(chicago, stations=tuple(copies))

    petrol, *electric = chicago.vehicles
    for times in (2, 4):
        classes = [
            replace(
                own,
                name=f"{own.name}-{extra}",
                share=own.share / times,
                battery=replace(own.battery, initial_kwh=own.battery.initial_kwh + extra),
            )
            for own in electric
            for extra in range(times)
        ]
        yield "classes", replace(chicago, vehicles=(petrol, *classes))


def system_optimum(model: RoadModel) -> None:
    """Problem (12) from a cold start, with the check that every trip can be made."""
    RoadOperator(model).demand(Prices(prices={point: [40.0] for point in model.points}))


def growth() -> None:
    """Time and memory against the number of trips, stations and classes."""
    print("Roads: growth of a cold system optimum on Chicago. Memory is the peak of Python's and NumPy's own")
    print(f"  {'Varied':<9} {'Trips':>7} {'Stations':>9} {'Classes':>8} {'CPU (s)':>8} {'Memory (MB)':>12}")
    for varied, model in variants(load_roads(data_folder() / "cases" / "chicago" / "roads.toml")):
        work = partial(system_optimum, model)
        print(
            f"  {varied:<9} {len(model.trips.origin):>7,} {len(model.stations):>9} {len(model.vehicles):>8} "
            f"{timed(work, clock=time.process_time)[0]:>8.1f} {peak_mb(work):>12.0f}"
        )


def main() -> None:
    """Print the ratios and the growth."""
    with patch.dict(os.environ, GRIDLANE_THREADS="1"):
        load_kernels()
        compare()
        growth()


if __name__ == "__main__":
    main()
