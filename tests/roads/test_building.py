"""Stations that may grow, and what one more unit of each is worth."""

from dataclasses import replace

import numpy as np
import pytest

from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_itso.service.planning import route
from gridlane_shared.errors import InputError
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


@pytest.mark.parametrize("tolls", ["all", "stations"])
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


def fast_and_slow(point="P", **growth):
    """Drivers fill the fast station until its queue takes as long as the slow one's plug."""
    fast = station("Fast", 1, [10], "P", 150.0, delay_minutes=10.0, capacity=100.0, **growth)
    links, slow = [link(0, 1, 40, 30), link(1, 2, 60, 45)], station("Slow", 1, [10], point, 50.0)
    return roads(links, {(0, 2): 1000}, [ev(60, 10, 0.18)], [fast, slow], value_of_time=0.25)


def test_a_queue_that_drivers_refill_is_worth_nothing_and_is_not_built():
    fast = RoadOperator(fast_and_slow(), "none").respond(50).stations[0]
    assert (fast.wait_minutes, fast.capacity_value, fast.capacity_value_rough) == (pytest.approx(8), 0, False)
    assert RoadOperator(fast_and_slow("Q"), "none").respond(50).stations[0].capacity_value_rough
    growing = fast_and_slow(expand_capacity=500.0, expand_price=1.0)
    congested = replace(growing, links=replace(growing.links, delay_minutes=np.ones(2)))
    for refused in (
        lambda: RoadOperator(growing, "none"),
        lambda: RoadOperator(congested, "stations"),
        lambda: assign(growing, objective="user"),
    ):
        with pytest.raises(InputError, match=r'"Fast" may be expanded.*fill a shorter queue again'):
            refused()


@pytest.mark.parametrize("tolls", ["stations", "none"])
def test_without_tolls_a_value_is_the_fall_of_the_true_cost(corridor, tolls):
    def answer(capacity):
        session = RoadOperator(with_stations(corridor, capacity=capacity), tolls).open_session()
        session.demand(offer(corridor, 50))
        return session.result()

    capacity = np.array([own.capacity for own in corridor.stations])
    values = np.array([own.capacity_value for own in answer(capacity).stations])
    assert values.any()
    for step in 1e-3 * np.diag(capacity)[values != 0]:
        less, more = (total_cost(own, own.prices) for own in map(answer, (capacity - step, capacity + step)))
        assert (less - more) / 2 == pytest.approx(values @ step, rel=2e-3)


def test_a_response_builds_only_when_it_may():
    operator = RoadOperator(fast_and_slow(expand_capacity=5000.0, expand_price=1.0))
    best = assign(operator.model).built[0].amount
    assert best > 100
    assert operator.respond(50, build=True).built[0].amount == pytest.approx(best, rel=1e-3)
    assert operator.respond(50).built[0].amount == 0


def test_a_tiny_station_beside_a_huge_fleet_is_right_or_marked():
    queue = {"delay_minutes": 1.0, "power": 2.0}
    stations = [
        station("Hub", 0, [10], "P", capacity=1e5, **queue),
        station("One", 2, [10], "P", capacity=0.1, expand_capacity=0.1, expand_price=1.0, **queue),
        station("Other", 2, [10], "P", capacity=0.1, **queue),
    ]
    model = roads([link(0, 1), link(2, 3)], {(0, 1): 1e5, (2, 3): 0.3}, [ev(10, 0)], stations)
    session = RoadOperator(model).open_session()
    session.demand(offer(model, 50, 1000.0))
    assert [own.capacity_value_rough for own in session.result().stations] == [False, True, True]
    session.demand(offer(model, 50, 1.0))
    _, one, other = session.result().stations
    # Both run at capacity once all is built, where one more unit saves power * delay_minutes.
    assert (one.capacity, one.capacity_value, other.capacity_value) == pytest.approx((0.2, 2, 2), rel=1e-2)
    assert not (one.capacity_value_rough or other.capacity_value_rough)
    assert RoadOperator(model).respond(50, build=True).stations[2].capacity_value == pytest.approx(
        2, rel=1e-2
    )
