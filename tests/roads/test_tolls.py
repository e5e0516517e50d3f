"""Equilibria with tolls only at stations, or none."""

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


def test_an_unknown_rule_is_named(corridor):
    with pytest.raises(InputError, match='"roads" is no toll rule'):
        RoadOperator(corridor, "roads")
