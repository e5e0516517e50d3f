"""The label searches (7) against brute force, and against each other."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from gridlane_itso.assignment.network.costs import driver_curves
from gridlane_itso.assignment.network.graph import ExtendedGraph
from gridlane_itso.assignment.paths.columns import path_costs
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from gridlane_itso.files import load_roads
from tests.roads.brute_force import check_path, least_costs
from tests.roads.builders import ev, random_roads, station

PRICE_RANGES = {"positive": (0, 3000), "slightly negative": (-900, 900), "very negative": (-4000, 1000)}


def least_by_brute_force(graph, unit_cost):
    kwh_cost = unit_cost[graph.plugs] + unit_cost[graph.points][graph.station_point]
    return least_costs(graph.model, unit_cost[graph.links], unit_cost[graph.queues], kwh_cost).ravel()


def compare(seed, prices, acyclic):
    """Check one random case, and count what it had in it."""
    rng = np.random.default_rng(seed)
    graph = ExtendedGraph(random_roads(rng, acyclic=acyclic))
    curves = driver_curves(graph, rng.uniform(*prices, len(graph.model.points)))
    unit_cost = curves.at(np.zeros(graph.resources))
    search, expected = PathSearch(graph), least_by_brute_force(graph, unit_cost)
    least = np.full(len(expected), np.inf)
    if np.isneginf(expected).any():
        with pytest.raises(EndlessLoopError):
            search.cheaper_paths(unit_cost, least)
        return Counter(endless=1)

    found = search.cheaper_paths(unit_cost, least)
    path_costs(found, unit_cost, least)
    assert least == pytest.approx(expected, abs=1e-8), seed
    seen = Counter(impossible=np.isinf(least).sum(), earning=(least < 0).sum())
    for path in range(len(found.pair)):
        check_path(graph, found, path)
        steps = found.step[found.step_start[path] : found.step_start[path + 1]]
        nodes = graph.model.links.head[steps[steps < graph.links.stop]]
        seen.update(detour=len(set(nodes)) < len(nodes), stops=len(steps) - len(nodes) > 1)

    # The bounds that prune the search are at their sharpest when the known path is nearly the best.
    assert sorted(search.cheaper_paths(unit_cost, expected + 1e-6).pair) == sorted(found.pair), seed
    assert len(search.cheaper_paths(unit_cost, expected - 1e-6).pair) == 0, seed
    return seen


@pytest.mark.parametrize("prices", PRICE_RANGES)
@pytest.mark.parametrize("cases", [30, *(pytest.param(many, marks=pytest.mark.slow) for many in (100, 600))])
def test_the_search_finds_what_brute_force_finds(prices, cases):
    seen = Counter()
    for seed in range(cases, 2 * cases):
        seen += compare(seed, PRICE_RANGES[prices], acyclic=seed % 4 == 0)
    kinds = {"impossible", "detour", "stops"} | (set() if prices == "positive" else {"earning", "endless"})
    assert set(seen) == kinds


def with_random_fleet(model, rng):
    """Roomy and tight batteries, and stations with even or odd options, some on zones or on one node."""
    trip_kwh = np.median(PathSearch(ExtendedGraph(model)).shortest_km)
    unit = round(trip_kwh / rng.choice([2, 6]), 1)
    stations = [
        station(
            f"S{number}",
            int(rng.integers(min(len(model.nodes.names), 90))),
            unit * rng.choice([1, 2, 3, 5, rng.choice([8, 1.37])], rng.integers(1, 4), replace=False),
            at_origin=rng.random() < 0.1,
        )
        for number in range(rng.choice([4, 25]))
    ]
    fleet = [
        ev(size * trip_kwh, rng.uniform(0.2, 1) * trip_kwh, 1, rng.uniform(0, 0.5) * trip_kwh, 0.5, str(size))
        for size in (1.2, 20)
    ]
    return replace(model, stations=tuple(stations), vehicles=tuple(fleet))


@pytest.mark.parametrize(
    ("case", "seeds"), [("siouxfalls", 12), pytest.param("anaheim", 3, marks=pytest.mark.slow)]
)
def test_both_label_searches_find_the_same_costs(case, seeds, data, monkeypatch):
    model, stopping = load_roads(data / "cases" / case / "roads.toml"), 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        graph = ExtendedGraph(with_random_fleet(model, rng))
        search, unit_cost = PathSearch(graph), np.zeros(graph.resources)
        unit_cost[graph.links] = graph.km * rng.uniform(0.2, 3, len(graph.km))
        unit_cost[graph.queues] = rng.choice([0, 1, 5], len(graph.model.stations))
        unit_cost[graph.points] = rng.uniform(0.5, 2, len(graph.model.points))

        by_stops = np.full(graph.pairs, np.inf)
        with monkeypatch.context() as patch:
            patch.setattr(search, "_guided", None)
            path_costs(search.cheaper_paths(unit_cost, by_stops), unit_cost, by_stops)
        for work in (0, 10**9):  # the floors guide the search from stop to stop, and then that by links
            monkeypatch.setattr(search._guided, "_leg_work", work)
            monkeypatch.setattr("gridlane_itso.assignment.search.guided._WORK_PER_TRIP", work)
            monkeypatch.setattr("gridlane_itso.assignment.search.guided._WORK_PER_CALL", 100)
            found, guided = search.cheaper_paths(unit_cost, by_stops + 1e-6), np.full(graph.pairs, np.inf)
            path_costs(found, unit_cost, guided)
            assert guided == pytest.approx(by_stops, abs=1e-9), seed
        stopping += (np.diff(found.draw_start) > 2).sum()
    assert stopping > 100
