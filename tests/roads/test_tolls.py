"""Equilibria with tolls only at stations, or none."""

import heapq
from itertools import pairwise

import numpy as np
import pytest

import gridlane
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import InputError
from tests.roads.brute_force import excess_paid
from tests.roads.builders import ev, link, offer, roads, station


@pytest.mark.parametrize("tolls", ["stations", "none"])
def test_no_driver_can_do_better_under_a_toll_rule(congested_models, tolls):
    fees = 0.0
    for number, model in enumerate(congested_models[:20]):
        prices = {point: 900.0 * (index + number % 3) for index, point in enumerate(model.points)}
        session, request = RoadOperator(model, tolls).open_session(), offer(model, [*prices.values()], 1e-6)
        session.demand(request)
        assert session.regret(request).regret <= 1e-6, number
        result = session.result()
        assert excess_paid(model, result, prices) == pytest.approx(0, abs=2e-6), number
        assert (result.objective, result.tolls) == ("user", tolls)
        assert not any(own.toll for own in result.links)
        fees += sum(own.fee for own in result.stations)
    assert (fees > 0) == (tolls == "stations")


def test_the_regret_is_in_the_potential_and_the_costs_are_true():
    plugs = [station("queued", 0, [1], delay_minutes=1.0, power=1.0), station("slow", 0, [1], minutes=4.0)]
    model = roads([link(0, 1)], {(0, 1): 10}, [ev(1, 0)], plugs)
    session = RoadOperator(model, "none").open_session()
    session.demand(offer(model, 0))
    assert session.result().travel_cost == pytest.approx(10 * (4 + 2))
    # At $2 more for the slow station, two more drivers queue, which lowers the potential by 2 * 2 / 2.
    assert session.regret(offer(model, [0, 2000])).regret == pytest.approx(2, rel=0.03)


def test_each_response_is_the_equilibrium_at_its_own_prices(congested_models):
    for number, model in enumerate(congested_models[:8]):
        operator, rng = RoadOperator(model, "stations"), np.random.default_rng(number)
        for _ in range(2):
            prices = {point: rng.uniform(0, 3000) for point in model.points}
            result = operator.respond(prices)
            assert result.converged, number
            assert excess_paid(model, result, prices) <= 1e-7 * result.travel_cost, number


@pytest.mark.slow
def test_sioux_falls_without_tolls_has_the_known_cost_and_prices(data, reference):
    scenario, known = gridlane.load(data / "cases" / "siouxfalls"), reference["no_tolls"]["siouxfalls"]
    result = gridlane.solve(scenario, tolls="none")
    assert result.status == "optimal"
    assert result.costs.total == pytest.approx(known["total_cost"], rel=1e-5)
    assert result.prices == pytest.approx(known["prices"], abs=0.1)


def cheapest_by_dijkstra(model, battery, origin, link_cost, stop_cost):
    """By node, the least cost of a trip there. A state is a node, whole Wh, and having just charged."""
    figures = (
        (battery.capacity_kwh, battery.initial_kwh, battery.arrive_kwh, battery.kwh_per_km) if battery else ()
    )
    full, initial, arrive, per_km = [round(1000 * kwh) for kwh in figures] or [0] * 4
    links, least, seen, heap = model.links, {}, set(), [(0.0, origin, initial, False)]
    while len(least) < len(model.nodes.names):
        cost, *state = heapq.heappop(heap)
        node, wh, charged = state
        if tuple(state) in seen:
            continue
        seen.add(tuple(state))
        if wh >= arrive:
            least.setdefault(node, cost)
        for number in np.flatnonzero(links.tail == node).tolist():
            if (left := wh - per_km * int(links.km[number])) >= 0:
                heapq.heappush(heap, (cost + link_cost[number], int(links.head[number]), left, False))
        for plug in model.stations if battery and not charged else ():
            for kwh in plug.options_kwh if plug.node == node else ():
                bought = min(round(1000 * kwh), full - wh)
                heapq.heappush(heap, (cost + stop_cost(plug.name, bought / 1000), node, wh + bought, True))
    return least


@pytest.mark.slow
def test_no_driver_in_sioux_falls_can_do_better_without_tolls(data):
    scenario = gridlane.load(data / "cases" / "siouxfalls")
    run, model = gridlane.solve(scenario, tolls="none"), scenario.roads
    assert run.status == "optimal"
    plugs, queues = ({own.name: own for own in side.stations} for side in (model, run.roads))
    assert model.nodes.through.all()
    assert (model.links.km % 1 == 0).all()
    assert len({own.node for own in model.stations}) == len(plugs)

    def stop_cost(name, kwh, stops=1):
        minutes = stops * queues[name].wait_minutes + 60 * kwh / plugs[name].kw
        return model.value_of_time * minutes + run.prices[plugs[name].point] * kwh / 1000

    link_cost = [model.value_of_time * own.minutes for own in run.roads.links]
    least = {
        (vehicle.name, origin): cheapest_by_dijkstra(model, vehicle.battery, origin, link_cost, stop_cost)
        for vehicle in model.vehicles
        for origin in set(model.trips.origin.tolist())
    }
    # Nobody pays less than the least, so the difference of the sums is all that drivers could save together.
    paid = np.dot(link_cost, [own.flow for own in run.roads.links])
    paid += sum(stop_cost(name, 1000 * own.demand_mw, own.flow) for name, own in queues.items())
    trips = list(zip(model.trips.origin, model.trips.destination, model.trips.per_hour, strict=True))
    best = sum(own.share * count * least[own.name, a][b] for own in model.vehicles for a, b, count in trips)
    assert -1e-9 * paid <= paid - best <= run.gap + 1e-9 * paid

    by_ends = {(own.tail, own.head): cost for own, cost in zip(run.roads.links, link_cost, strict=True)}
    assert run.roads.routes
    for route in run.roads.routes:
        cost = sum(by_ends[ends] for ends in pairwise(route.nodes))
        cost += sum(stop_cost(stop.station, stop.kwh) for stop in route.stops)
        start, end = (model.nodes.names.index(route.nodes[place]) for place in (0, -1))
        assert cost == pytest.approx(least[route.vehicle, start][end], abs=0.005)


def test_an_unknown_rule_is_named(corridor):
    with pytest.raises(InputError, match='"roads" is no toll rule'):
        RoadOperator(corridor, "roads")
