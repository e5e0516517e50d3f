"""The ranked values of a coupled run, against the cost of the same day with another limit or capacity."""

from dataclasses import replace

import pytest

import gridlane
from tests.app.random_days import random_day

STEP_MW = 0.02


def with_limits(scenario, limits_mw):
    points = tuple(replace(point, max_mw=limits_mw[point.name]) for point in scenario.grid.points)
    return replace(scenario, grid=replace(scenario.grid, points=points))


def central(scenario):
    result = gridlane.solve(scenario, scheme="central")
    assert result.status == "optimal"
    return result


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 8])  # 4 cannot be served with the lower limit
def test_a_connection_is_worth_what_one_more_mw_saves(seed):
    day = random_day(seed)
    drawn = {point.name: max(map(abs, point.demand_mw)) for point in central(day).grid.points}
    busiest = max(drawn, key=drawn.get)
    limits_mw = {point.name: point.max_mw for point in day.grid.points} | {busiest: 0.8 * drawn[busiest]}

    coupled = gridlane.solve(with_limits(day, limits_mw), scheme="admm")
    assert coupled.status == "optimal"
    (value,) = (value for value in coupled.grid.values if (value.kind, value.name) == ("connection", busiest))
    less, same, more = (
        central(with_limits(day, limits_mw | {busiest: limits_mw[busiest] + step_mw})).costs.total
        for step_mw in (-STEP_MW, 0, STEP_MW)
    )
    # Cost is convex in the limit, so the value lies between the two differences, also at a kink.
    saved, lost = (same - more) / STEP_MW, (less - same) / STEP_MW
    assert 0 < 0.99 * saved <= value.saving <= 1.01 * lost
    assert value.kink or value.saving == pytest.approx(saved, rel=0.01)


def with_capacity(scenario, name, factor):
    stations = tuple(
        replace(own, capacity=factor * own.capacity) if own.name == name else own
        for own in scenario.roads.stations
    )
    return replace(scenario, roads=replace(scenario.roads, stations=stations))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_station_is_worth_what_one_more_unit_saves(seed):
    day = replace(random_day(seed), others={})
    coupled = gridlane.solve(day, scheme="admm")
    assert coupled.status == "optimal"
    value = next(value for value in coupled.values if value.kind == "station")
    (capacity,) = (own.capacity for own in day.roads.stations if own.name == value.name)
    less, more = (central(with_capacity(day, value.name, 1 + step)).costs.total for step in (-0.02, 0.02))
    assert value.saving == pytest.approx((less - more) / (0.04 * capacity), rel=0.01)
