"""A connection's ranked value in a coupled run, against the cost of the same day with another limit."""

from dataclasses import replace

import pytest

import gridlane
from tests.app.random_days import random_day

STEP_MW = 0.25


def with_limits(scenario, limits_mw):
    points = tuple(replace(point, max_mw=limits_mw[point.name]) for point in scenario.grid.points)
    return replace(scenario, grid=replace(scenario.grid, points=points))


def central(scenario):
    result = gridlane.solve(scenario, scheme="central")
    assert result.status == "optimal"
    return result


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])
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
