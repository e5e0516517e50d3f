"""The label search (7) against brute force."""

from collections import Counter

import numpy as np
import pytest

from gridlane_itso.assignment.costs import driver_curves
from gridlane_itso.assignment.graph import ExtendedGraph
from gridlane_itso.assignment.paths import path_costs
from gridlane_itso.assignment.search.legs import EndlessLoopError
from gridlane_itso.assignment.search.pairs import PathSearch
from tests.roads.brute_force import check_path, least_costs
from tests.roads.builders import random_roads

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
@pytest.mark.parametrize("cases", [100, pytest.param(600, marks=pytest.mark.slow)])
def test_the_search_finds_what_brute_force_finds(prices, cases):
    seen = Counter()
    for seed in range(cases, 2 * cases):
        seen += compare(seed, PRICE_RANGES[prices], acyclic=seed % 4 == 0)
    kinds = {"impossible", "detour", "stops"} | (set() if prices == "positive" else {"earning", "endless"})
    assert set(seen) == kinds
