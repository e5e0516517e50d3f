"""One driver's plan (7)."""

from dataclasses import replace

import pytest

from gridlane_itso.service.assign import assign
from gridlane_itso.service.planning import route
from gridlane_shared.errors import InputError
from tests.roads.builders import ev, link, roads, station


def stops(plan):
    return [(stop.station, stop.kwh) for stop in plan.stops]


def test_a_detour_to_a_charger_passes_a_node_twice():
    links = [link(0, 1), link(1, 3), link(3, 1), link(1, 2, 3)]
    plug = station("S", 3, [2, 9], kw=30.0, minutes=2.0)
    plan = route(roads(links, {(0, 2): 1}, [ev(5, 2)], [plug]), 0, 2, prices=100)
    assert plan.nodes == ("0", "1", "3", "1", "2")
    assert stops(plan) == [("S", 5)]
    assert [(own.arrival_kwh, own.departure_kwh) for own in plan.waypoints] == [
        (2, 2),
        (1, 1),
        (0, 5),
        (4, 4),
        (1, 1),
    ]
    assert [own.minutes for own in plan.waypoints] == [0, 1, 2, 15, 16]
    assert (plan.km, plan.minutes, plan.cost) == pytest.approx((6, 16, 16.5))


def test_a_second_stop_at_a_station_needs_a_link_in_between():
    model = roads([link(0, 0), link(0, 1, 5)], {(0, 1): 1}, [ev(9, 0)], [station("S", 0, [3])])
    plan = route(model, 0, 1)
    assert (plan.nodes, stops(plan)) == (("0", "0", "1"), [("S", 3), ("S", 3)])


def test_of_two_stations_on_a_node_the_dearer_is_cut_short():
    model = roads([link(0, 1, 5)], {(0, 1): 1}, [ev(5, 0)], [station("A", 0, [3]), station("B", 0, [3])])
    assert stops(route(model, 0, 1, prices={"A": 90, "B": 10})) == [("B", 3), ("A", 2)]


def test_a_station_at_the_origin_serves_no_passing_trip_and_takes_no_time():
    home = station("home", 1, [3], kw=None, at_origin=True)
    model = roads([link(0, 1), link(1, 2, 2)], {(0, 2): 1}, [ev(5, 1)], [home])
    assert route(model, 1, 2).minutes == 1
    with pytest.raises(InputError, match="within its battery's range"):
        route(model, 0, 2)


def test_a_trip_may_charge_at_the_zone_where_it_ends():
    model = roads([link(0, 1)], {(0, 1): 1}, [ev(5, 1, arrive=2)], [station("S", 1, [2])], zones=[0, 1])
    assert [stop.position for stop in route(model, 0, 1).stops] == [1]


def test_a_negative_price_makes_the_longer_road_worth_its_room_in_the_battery():
    model = roads([link(0, 1, 1, 1), link(0, 1, 4, 2)], {(0, 1): 1}, [ev(5, 5)], [station("S", 1, [5])])
    plan = route(model, 0, 1, prices=-2000)
    assert (plan.km, stops(plan), plan.cost) == (4, [("S", 4)], pytest.approx(-2))


def test_under_an_optimums_tolls_each_driver_pays_the_marginal_cost_of_a_trip(corridor):
    prices = dict(zip(corridor.points, [57.4, 57.2, 57.8, 57.7, 57.6], strict=True))

    def social_cost(more):
        trips = replace(corridor.trips, per_hour=corridor.trips.per_hour + more)
        result = assign(replace(corridor, trips=trips), prices=prices, gap=1e-13)
        return result.travel_cost + sum(prices[point] * mw for point, mw in result.demand_mw.items())

    traffic = assign(corridor, prices=prices)
    plans = [route(corridor, "Davis", town, traffic=traffic) for town in ("Mountain View", "San Jose")]
    assert sum(plan.cost for plan in plans) == pytest.approx((social_cost(1) - social_cost(-1)) / 2, rel=1e-7)
    assert all(plan.tolls > 0 and plan.fees > 0 for plan in plans)
    dearer = route(corridor, "Davis", "San Jose", traffic=traffic, prices={"Davis": 58})
    assert {stop.price for stop in dearer.stops} <= {58, 57.2, 57.8, 57.7, 57.6}
    assert dearer.cost > plans[1].cost


@pytest.mark.parametrize(
    ("ends", "options", "text"),
    [
        (("Davies", "Fremont"), {}, 'Did you mean "Davis"'),
        (("Davis", "Davis"), {}, "starts and ends"),
        (("Fremont", "Davis"), {}, "there is no route"),
        (("Davis", "Fremont"), {"vehicle": "bus"}, "Choose one of ev"),
    ],
)
def test_bad_trips_are_named(corridor, ends, options, text):
    with pytest.raises(InputError, match=text):
        route(corridor, *ends, **options)


def test_a_run_on_other_roads_is_refused(corridor):
    with pytest.raises(InputError, match="other links or stations"):
        route(corridor, "Davis", "Fremont", traffic=assign(roads([link(0, 1)], {(0, 1): 1})))
