"""What `capacity` asks of the roads: the least that trips can draw, and the demand of a larger fleet."""

import numpy as np
import pytest

from gridlane_itso.service.choices import Choices
from gridlane_itso.service.growth import Growth
from gridlane_itso.service.operator import RoadOperator
from tests.roads.brute_force import least_costs, only_possible_trips
from tests.roads.builders import as_day, random_roads


@pytest.mark.parametrize("seeds", [30, pytest.param(120, marks=pytest.mark.slow)])
def test_plans_weigh_as_little_as_brute_force_finds(seeds):
    charging = 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        model = only_possible_trips(random_roads(rng))
        if not (model and model.stations):
            continue
        choices, free = Choices(model, 5), np.zeros(len(model.links.tail) + len(model.stations))
        for weights in (rng.random(len(model.points)), 1.0 * rng.integers(3, size=len(model.points))):
            kwh_cost = [weights[model.points.index(own.point)] for own in model.stations]
            shares = [vehicle.share for vehicle in model.vehicles]
            least = model.trips.per_hour @ least_costs(model, free, free, kwh_cost) @ shares
            drawn_mw = choices.demand_mw(choices.least(weights), 0).sum(axis=0)
            assert 1000 * drawn_mw @ weights == pytest.approx(least, abs=1e-6), seed
            charging += least > 0
    assert charging > seeds / 3


def test_a_grown_fleet_draws_what_more_trips_would(corridor):
    day = as_day(corridor, [0.4, 0, 1])
    growth = Growth(day, 50.0)
    for scale in (1, 3, 0.5):
        drawn = RoadOperator(day.with_demand_scale(scale)).respond(50.0).demand_mw
        assert scale * growth.shape_mw(scale) == pytest.approx(
            np.array([*drawn.values()]), rel=1e-3, abs=1e-3
        )
