"""Whole runs on a grid that pays drivers to charge."""

from dataclasses import replace

import numpy as np
import pytest

import gridlane
from tests.app.random_scenarios import random_scenario


def with_marginal_cost(scenario, linear):
    generators = replace(scenario.grid.generators, quadratic=np.full(3, 0.1), linear=np.full(3, linear))
    points = tuple(replace(point, max_mw=None) for point in scenario.grid.points)
    grid = replace(scenario.grid, generators=generators, points=points)
    return replace(scenario, roads=scenario.roads.with_value_of_time(0.002), grid=grid)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 9])
def test_drivers_take_loops_until_they_no_longer_pay(seed):
    price = np.mean([*gridlane.solve(with_marginal_cost(random_scenario(seed), 0.0)).prices.values()])
    scenario = with_marginal_cost(random_scenario(seed), -price - np.random.default_rng(seed).uniform(8, 22))
    result, central = gridlane.solve(scenario), gridlane.solve(scenario, scheme="central")
    assert (result.status, central.status) == ("optimal", "optimal")
    assert result.costs.total == pytest.approx(central.costs.total, abs=result.gap + central.gap)
    assert min(result.prices.values()) < 0
    assert any(len(set(route.nodes)) < len(route.nodes) for route in result.roads.routes)
