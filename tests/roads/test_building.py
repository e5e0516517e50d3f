"""Stations that may grow, and what one more unit of each is worth."""

from dataclasses import replace

import numpy as np
import pytest

from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_itso.service.planning import route
from tests.roads.builders import as_day, by_point, ev, link, offer, roads, station, total_cost

PROFILE = [0.4, 1, 0, 0.7]


def with_stations(model, **columns):
    changes = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    stations = [replace(own, **change) for own, change in zip(model.stations, changes, strict=True)]
    return replace(model, stations=tuple(stations))


def expandable(model, rng):
    """A day on which each station may grow a little, a lot or not at all, at a price near its worth."""
    day = as_day(model, PROFILE, 30)
    capacity, value = np.array([(own.capacity or 0, own.capacity_value) for own in assign(day).stations]).T
    most, price = (
        capacity * rng.choice([0, 0.05, 9, 9], len(value)),
        value * rng.uniform(0.2, 1.2, len(value)),
    )
    return with_stations(day, expand_capacity=most, expand_price=price)


@pytest.mark.parametrize("tolls", ["all", "none"])
@pytest.mark.parametrize(("price", "most", "added"), [(2.0, 99, 4), (2.0, 3, 3), (500.0, 99, 0), (0.0, 7, 7)])
def test_a_station_grows_until_one_more_unit_saves_just_its_price(tolls, price, most, added):
    # The wait costs (6^2 + 8^2) / 2 / capacity, so one more unit saves 50 / capacity^2.
    plug = station("S", 0, [1], delay_minutes=1.0, power=1.0, expand_capacity=most, expand_price=price)
    day = as_day(roads([link(0, 1)], {(0, 1): 2}, [ev(1, 0)], [plug]), [3, 4], 30)
    session = RoadOperator(day, tolls).open_session()
    session.demand(offer(day, 50))
    result = session.result()
    assert (result.built[0].amount, result.building_cost) == pytest.approx((added, added * price))
    assert result.stations[0].capacity_value == pytest.approx(50 / (1 + added) ** 2)
    assert route(day, 0, 1, traffic=result, period=2).minutes == pytest.approx(2 + 8 / (1 + added))


def test_no_other_capacities_are_cheaper(corridor):
    grown = 0
    for number in range(2):
        day = expandable(corridor, rng := np.random.default_rng(number))
        best, added = assign(day), np.zeros(len(day.stations))
        most, price = np.array([(own.expand_capacity, own.expand_price) for own in day.stations]).T
        added[most > 0] = [own.amount for own in best.built]
        grown += ((added > 0) & (added < most)).sum()
        assert best.converged, number
        for other in np.clip(added + most * rng.normal(0, 0.01, (2, len(most))), 0, most):
            capacity = other + [own.capacity for own in day.stations]
            fixed = assign(with_stations(day, capacity=capacity, expand_capacity=0 * most))
            cost = total_cost(fixed, fixed.prices) + price @ other
            assert total_cost(best, best.prices) <= cost * (1 + 1e-9), number
    assert grown


@pytest.mark.parametrize("tolerance", [0.0, 1e9])
def test_the_regret_covers_what_is_built(corridor, tolerance):
    for number in range(2):
        day = expandable(corridor, rng := np.random.default_rng(number))
        first, second = rng.uniform(50, 55, (2, len(day.points), len(PROFILE)))
        session, prices = RoadOperator(day).open_session(), by_point(day, second)
        session.demand(offer(day, first, 1.0))
        best = total_cost(assign(day, prices=prices, gap=1e-12), prices)
        true_regret, regret = (
            total_cost(session.result(), prices) - best,
            session.regret(offer(day, second, tolerance)),
        )
        assert true_regret <= regret.regret <= max(tolerance, 1.03 * true_regret + 1e-10 * best), number


def test_the_value_of_capacity_matches_a_finite_difference(corridor):
    day = as_day(corridor, PROFILE, 30)
    capacity, costs = np.array([own.capacity for own in day.stations]), []
    values = np.array([own.capacity_value for own in assign(day, gap=1e-13).stations])
    step = 1e-3 * capacity * (values == values.max())
    for sign in (-1, 1):
        result = assign(with_stations(day, capacity=capacity + sign * step), gap=1e-13)
        costs.append(total_cost(result, result.prices))
    assert values.max() > 0
    assert (costs[0] - costs[1]) / 2 == pytest.approx(values @ step, rel=1e-4)
