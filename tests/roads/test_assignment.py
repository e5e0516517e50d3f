"""The system optimum (12), the drivers' equilibrium (19) and the tolls (20) that join them."""

from collections import Counter

import numpy as np
import pytest

from gridlane_itso.files import load_roads
from gridlane_itso.model import Vehicle
from gridlane_itso.service.assign import assign
from gridlane_shared.errors import InputError
from tests.roads.brute_force import excess_paid
from tests.roads.builders import ev, link, roads, station

NETWORKS = ["SiouxFalls", "Anaheim", "Barcelona", "Winnipeg", "ChicagoSketch"]
SMALL_OR_SLOW = [*NETWORKS[:2], *(pytest.param(name, marks=pytest.mark.slow) for name in NETWORKS[2:])]


def flows(result):
    return [own.flow for own in result.links]


@pytest.mark.parametrize("name", SMALL_OR_SLOW)
def test_the_drivers_equilibrium_has_the_published_objective(name, public_network, reference):
    model = load_roads(public_network(name))
    result = assign(model, objective="user", gap=1e-10)
    assert result.converged
    assert result.beckmann == pytest.approx(reference["roads"][name]["beckmann"], rel=1e-9)
    assert result.selfish is None

    balance = Counter()
    for own in result.links:
        balance.update({own.head: own.flow})
        balance.subtract({own.tail: own.flow})
    trips, names = model.trips, model.nodes.names
    ending = np.bincount(trips.destination, trips.per_hour, len(names))
    starting = np.bincount(trips.origin, trips.per_hour, len(names))
    assert [balance[name] for name in names] == pytest.approx(ending - starting, abs=1e-6)


@pytest.mark.parametrize("name", SMALL_OR_SLOW)
def test_tolls_lead_drivers_to_the_system_optimum(name, public_network, reference):
    model, known = load_roads(public_network(name)), reference["roads"][name]
    for result in (assign(model), assign(model, objective="user", tolls=True)):
        assert result.converged
        assert result.total_minutes == pytest.approx(known["system_total_minutes"], rel=1e-9)
        assert result.selfish.total_minutes == pytest.approx(known["user_total_minutes"], rel=1e-7)
        anarchy = known["user_total_minutes"] / known["system_total_minutes"]
        assert result.selfish.price_of_anarchy == pytest.approx(anarchy, rel=1e-7)


def test_braess_paradox_appears_and_tolls_remove_it():
    sides = [link(0, 1, 1, 0, 10), link(0, 2, 1, 50, 1), link(1, 3, 1, 50, 1), link(2, 3, 1, 0, 10)]
    before, after = roads(sides, {(0, 3): 6}), roads([*sides, link(1, 2, 1, 10, 1)], {(0, 3): 6})
    assert assign(before, objective="user").total_minutes == pytest.approx(6 * 83)
    assert assign(after, objective="user").total_minutes == pytest.approx(6 * 92)
    tolled = assign(after, objective="user", tolls=True)
    assert tolled.total_minutes == pytest.approx(6 * 83)
    assert [own.toll for own in tolled.links] == pytest.approx([30, 3, 3, 30, 0], abs=1e-6)


def test_a_fee_is_the_wait_that_a_stop_adds_for_all_the_others():
    queued = station("queued", 0, [1], delay_minutes=1.0, power=2.0)
    slow = station("slow", 0, [1], minutes=12.0)
    model = roads([link(0, 1)], {(0, 1): 5}, [ev(1, 0)], [queued, slow], value_of_time=0.5)
    result = assign(model)
    assert [own.flow for own in result.stations] == pytest.approx([2, 3])
    assert [own.fee for own in result.stations] == pytest.approx([0.5 * 8, 0])
    assert result.total_minutes == pytest.approx(2 * 4 + 3 * 12 + 5 * 2)
    assert assign(model, objective="user").stations[0].flow == pytest.approx(12**0.5)


@pytest.mark.parametrize(("objective", "tolls"), [("system", False), ("user", False), ("user", True)])
def test_no_driver_has_a_cheaper_plan_on_random_models(congested_models, objective, tolls):
    for number, model in enumerate(congested_models):
        prices = {point: 900.0 * (index + number % 3) for index, point in enumerate(model.points)}
        result = assign(model, objective=objective, tolls=tolls, prices=prices, gap=1e-12)
        assert result.converged, number
        assert excess_paid(model, result, prices) == pytest.approx(0, abs=1e-4), number
        assert result.selfish is None or (result.selfish.price_of_anarchy or 1) >= 1 - 1e-8


@pytest.mark.parametrize(
    ("power", "first"), [(0, 0), (0.25, 16), (0.5, 4), (1, 2), (16.83, 2 ** (1 / 16.83))]
)
def test_parallel_links_balance_at_any_power(power, first):
    model = roads([link(0, 1, 1, 1 if power else 2.5, 1, 1, power), link(0, 1, 1, 3)], {(0, 1): 100})
    assert flows(assign(model, objective="user", gap=1e-13)) == pytest.approx([first, 100 - first], abs=1e-6)


def test_free_roads_and_ties_need_no_balance():
    links = [link(0, 1, 0, 0), link(0, 1, 0, 0), link(1, 0, 0, 0), link(1, 1, 0, 0), link(1, 2, 0, 0)]
    result = assign(roads(links, {(0, 2): 7}))
    assert (result.converged, result.total_minutes, result.selfish.price_of_anarchy) == (True, 0, None)
    assert flows(result)[2:] == [0, 0, 7]


def test_a_class_with_no_share_needs_no_route():
    model = roads([link(0, 1, 10)], {(0, 1): 7}, [ev(1, 1, share=0), Vehicle("car", 1.0)])
    assert flows(assign(model)) == [7]


def test_a_short_range_takes_the_slower_road_where_there_is_no_station():
    fleet = [Vehicle("car", 0.25), ev(5, 5, share=0.75)]
    assert flows(assign(roads([link(0, 1, 6, 1), link(0, 1, 5, 9)], {(0, 1): 4}, fleet))) == [1, 3]


def test_the_busiest_charging_routes_account_for_the_corridors_demand(corridor):
    result = assign(corridor)
    bought_mw = sum(route.flow * stop.kwh for route in result.routes for stop in route.stops) / 1000
    assert bought_mw == pytest.approx(sum(result.demand_mw.values())) == pytest.approx(158.2)
    assert all(route.nodes[stop.position] == stop.station for route in result.routes for stop in route.stops)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"gap": float("nan")}, "no relative gap"),
        ({"gap": -1}, "no relative gap"),
        ({"objective": "fair"}, "no objective"),
        ({"prices": float("inf")}, "no price"),
        ({"prices": {"Davis": float("nan")}}, "no price"),
        ({"prices": {"Davies": 1}}, 'Did you mean "Davis"'),
    ],
)
def test_bad_options_are_named(corridor, options, text):
    with pytest.raises(InputError, match=text):
        assign(corridor, **options)
