"""Many periods: each is the hour's assignment, and parked vehicles and building tie them together."""

from dataclasses import replace

import numpy as np
import pytest

from gridlane_itso.files import load_roads
from gridlane_itso.model import Links, Nodes, ParkedGroup, RoadModel, Trips
from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_itso.service.planning import route
from gridlane_shared.errors import InputError, RequestError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.wire.v2 import Prices
from tests.roads.builders import (
    as_day,
    by_point,
    ev,
    link,
    megawatts,
    offer,
    proposal,
    roads,
    station,
    total_cost,
)

PROFILE = [0.3, 0, 1, 0.3, 0.6]


def hour_of(day, period):
    per_hour, trips = day.trips_per_hour(period), day.trips
    some = Trips(trips.origin[per_hour > 0], trips.destination[per_hour > 0], per_hour[per_hour > 0])
    return replace(day, trips=some, horizon=HOUR, trip_profile=None, trip_tables=None, table_of_period=None)


def with_parked(day):
    groups = [
        ParkedGroup(f"at {point}", point, 100, 1.2, 0.9, 4, 7, 0.9, 5, 3, 3, 20) for point in day.points[:2]
    ]
    return replace(day, parked=(*groups, ParkedGroup("depot", "own point", 50, 0, 2, 6, 11)))


def test_a_day_costs_what_its_periods_cost_as_hours(congested_models):
    for number, model in enumerate(congested_models[:10]):
        rng = np.random.default_rng(number)
        tables = model.trips.per_hour * rng.choice([0, 0.5, 1], (2, len(model.trips.origin)))
        day = replace(
            as_day(model, PROFILE, 30), trip_tables=tables, table_of_period=np.array([0, 0, 1, 0, 1])
        )
        prices, expected = by_point(day, rng.uniform(0, 3000, (len(day.points), 5))), 0.0
        for period in (t for t in range(5) if day.trips_per_hour(t).any()):
            own = {point: values[period] for point, values in prices.items()}
            expected += total_cost(assign(hour_of(day, period), prices=own), own) / 2
        result = assign(day, prices=prices)
        assert result.converged, number
        assert total_cost(result, prices) == pytest.approx(expected, rel=1e-8), number
        assert all(link.flow[1] == 0 for link in result.links)


def test_a_step_with_parked_vehicles_is_the_best_answer_to_its_marginal_prices(corridor, congested_models):
    for number, model in enumerate([corridor, *congested_models[:6]]):
        day, rng = with_parked(as_day(model, PROFILE, 30)), np.random.default_rng(number)
        session, shape = RoadOperator(day).open_session(), (len(day.points), 5)
        for _ in range(2):
            prices, rho, target_mw = (
                rng.uniform(100, 200, shape),
                rng.uniform(0.1, 10, shape),
                rng.random(shape),
            )
            demand_mw = megawatts(session.admm_step(proposal(day, prices, target_mw, rho, 1e-3)))
            marginal = prices + rho * (demand_mw.reshape(shape) - target_mw)
            assert session.regret(offer(day, marginal, 2e-3)).regret <= 2e-3, number


@pytest.mark.parametrize("tolerance", [0.0, 1e9])
def test_the_regret_of_a_day_never_understates(congested_models, tolerance):
    for number, model in enumerate(congested_models[:8]):
        day, rng = with_parked(as_day(model, PROFILE, 30)), np.random.default_rng(number)
        first, second = rng.uniform(0, 3000, (2, len(day.points), 5))
        session, request = RoadOperator(day).open_session(), offer(day, second, tolerance)
        session.demand(offer(day, first, 10.0))
        before, best = (
            session.result(),
            total_cost(assign(day, prices=request.prices, gap=1e-13), request.prices),
        )
        true_regret = total_cost(before, request.prices) - best
        assert true_regret <= session.regret(request).regret <= max(tolerance, 1.06 * true_regret), number
        assert session.result().demand_mw == before.demand_mw


def test_steps_that_skip_searches_still_reach_the_best_answer(data):
    day = as_day(load_roads(data / "cases" / "siouxfalls" / "roads.toml"), [0.2, 1, 0.7])
    session, rng = RoadOperator(day).open_session(), np.random.default_rng(0)
    session.demand(offer(day, 50, 1e4))
    prices = rng.uniform(0, 300, (len(day.points), 3))
    demand_mw = megawatts(session.admm_step(proposal(day, prices, 0, 0.1, 0.1))).reshape(prices.shape)
    assert session.regret(offer(day, prices + 0.1 * demand_mw, 0.1)).regret <= 0.1


def test_a_day_gives_the_same_bits_on_any_threads(data, monkeypatch):
    day = with_parked(as_day(load_roads(data / "cases" / "siouxfalls" / "roads.toml"), [*PROFILE, 0.8, 0.5]))
    monkeypatch.setattr("gridlane_itso.assignment.search.pairs._LINKS_PER_BATCH", 1000)
    monkeypatch.setattr("gridlane_itso.assignment.horizon.state._FEW_PATHS", 0)

    def play(threads):
        monkeypatch.setenv("GRIDLANE_THREADS", threads)
        session = RoadOperator(day).open_session()
        replies = [session.demand(offer(day, 50, 1.0)), session.admm_step(proposal(day, 50, 22, 3, 0.1))]
        return replies, session.regret(offer(day, 51, 1.0)), session.result().routes

    assert play("1") == play("3")


def test_the_least_demand_of_a_day_is_that_of_each_period(corridor):
    day, weights = as_day(corridor, [0.5, 0, 1]), np.array([[1, 0, 0, 1, 1], [1] * 5, [0, 1, 1, 0, 0.5]])
    reply = RoadOperator(day).open_session().least_demand(Prices(prices=by_point(day, weights.T)))
    hour = RoadOperator(corridor).open_session()
    for mw, own, factor in zip(megawatts(reply).reshape(5, 3).T, weights, [0.5, 0, 1], strict=True):
        assert mw == pytest.approx(
            factor * megawatts(hour.least_demand(Prices(prices=by_point(corridor, own))))
        )


def test_parked_vehicles_need_no_roads(monkeypatch):
    monkeypatch.setattr("gridlane_itso.assignment.reach.load_kernels", None)
    none, nothing = np.empty(0, np.int64), np.empty(0)
    depot = RoadModel(
        Nodes((), np.empty(0, np.bool_)),
        Links(none, none, *[nothing] * 6),
        Trips(none, none, nothing),
        horizon=Horizon(3),
        parked=(ParkedGroup("vans", "depot", 100, 0, 3, 10, 10),),
    )
    operator = RoadOperator(depot)
    session = operator.open_session()
    assert megawatts(session.admm_step(proposal(depot, 50, 0, 1))) == pytest.approx([1 / 3] * 3)
    assert session.regret(offer(depot, [[60, 30, 60]])).regret == pytest.approx(20)
    assert session.result(selfish=True).links == ()
    assert session.least_demand(Prices(prices={"depot": [1.0, 1.0, 0.0]})).demand_mw == {"depot": [0, 0, 1]}
    assert operator.respond({"depot": [60, 30, 30]}).demand_mw == {"depot": [0, 1, 0]}
    assert operator.respond({"depot": [60, 30, 30]}, "unmanaged").demand_mw == {"depot": [1, 0, 0]}


def test_a_route_takes_the_traffic_of_its_period(corridor):
    day = as_day(corridor, [0, 1])
    traffic, trip = assign(day), ("Davis", "San Jose")
    assert route(day, *trip, traffic=traffic, period=1) == route(corridor, *trip) == route(day, *trip)
    busy = route(corridor, *trip, traffic=assign(corridor))
    assert route(day, *trip, traffic=traffic, period=2).cost == pytest.approx(busy.cost)
    for period, cause in [(None, "differ by period"), (3, "no period 3"), (0, "no period 0")]:
        with pytest.raises(InputError, match=cause):
            route(day, *trip, traffic=traffic, period=period)


def test_prices_must_cover_the_horizon(corridor):
    day = as_day(corridor, [1, 1, 1])
    with pytest.raises(InputError, match='2 prices for "Davis", and the roads cover 3 periods'):
        assign(day, prices={"Davis": [1, 2]})
    with pytest.raises(RequestError, match="has 1 values, and this operator covers 3 periods"):
        RoadOperator(day).open_session().demand(offer(corridor, 50))


def test_drivers_between_equal_stations_keep_their_plans():
    stations = [station("A", 0, [5]), station("B", 0, [5])]
    operator = RoadOperator(as_day(roads([link(0, 1)], {(0, 1): 200}, [ev(9, 0)], stations), [0.1, 1]))
    for cheaper, dearer in ("AB", "BA"):
        operator.respond({cheaper: 40})
        assert operator.respond(50).demand_mw == {cheaper: pytest.approx([0.1, 1]), dearer: [0, 0]}
