"""What vehicles with diaries answer, against a linear program that is written from their rows."""

import csv
import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import gridlane
from gridlane_itso.model import ParkedGroup
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.service.assign import assign
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import RequestError
from gridlane_shared.wire.v2 import PriceOffer, Prices
from tests.roads.builders import by_point, megawatts, offer, proposal, total_cost
from tests.roads.days import NETWORK, VALUE_OF_TIME, least_dollars, rebuilt, seeded_rows, written

NEAR = {"rel": 1e-6, "abs": 1e-3}
CAR = {
    "vehicle": "car",
    "count": 1000,
    "battery_kwh": 40,
    "reserve_kwh": 5,
    "kwh_per_km": 0.2,
    "efficiency": 1,
}


def seeded(folder, seed, more=""):
    random = np.random.default_rng(seed)
    periods = int(random.choice([2, 6, 12]))
    rows = seeded_rows(random, periods, stations=bool(more))
    model = written(folder, rows, more, periods)
    return rows, model, random.normal(30, 60, (len(model.points), periods)).round(), random


def paid(rows, result, prices, stop_cost=0.0):
    """The diaries' bill, wear and time, from their rebuilt days."""
    mw, stops, wear, minutes = rebuilt(rows, result)
    assert (wear, minutes) == pytest.approx(
        (result.wear_cost, result.diaries.plug_minutes), rel=1e-5, abs=1e-2
    )
    bill = sum(mw[point] @ prices[point] for point in mw)
    return bill + wear + VALUE_OF_TIME * minutes + (stops * stop_cost).sum()


@pytest.mark.parametrize("seed", range(12))
def test_each_answer_is_the_optimum_and_makes_every_trip(tmp_path, seed):
    rows, model, table, random = seeded(tmp_path, seed)
    prices, operator = by_point(model, table), RoadOperator(model)
    best, cheapest = least_dollars(rows, prices), operator.respond(prices)
    assert paid(rows, cheapest, prices) == pytest.approx(best, **NEAR)
    assert total_cost(cheapest, prices) == pytest.approx(best, **NEAR)
    assert paid(rows, operator.respond(prices, "unmanaged"), prices) >= best - 1e-3

    session = operator.open_session()
    least = table.ravel() @ megawatts(session.least_demand(Prices(prices=prices)))
    assert least == pytest.approx(least_dollars(rows, prices, own_costs=0), **NEAR)
    own = ParkedFleets(model).feasible_set()
    bounds = np.column_stack([0 * own.most, own.most])
    limits = (own.limit, own.limit_to, own.equal, own.equal_to, bounds)
    assert linprog(table.ravel() @ own.to_mw, *limits).fun == pytest.approx(least, **NEAR)

    rho, target = random.uniform(0.1, 50, table.shape), random.uniform(0, 5, table.shape)
    mw = megawatts(session.admm_step(proposal(model, table, target, rho))).reshape(table.shape)
    marginal, step = by_point(model, table + rho * (mw - target)), session.result()
    assert paid(rows, step, marginal) == pytest.approx(least_dollars(rows, marginal), **NEAR)
    assert np.array([*rebuilt(rows, step)[0].values()]) == pytest.approx(mw, abs=1e-5)
    lost = total_cost(step, prices) - best
    assert session.regret(offer(model, table)).regret == pytest.approx(lost, **NEAR)


@pytest.mark.parametrize(("seed", "tolls"), [(0, "all"), (1, "all"), (2, "none"), (3, "all")])
def test_a_stop_at_a_station_shares_its_queue(tmp_path, seed, tolls):
    growth = "expand_capacity = 500\nexpand_price = 20" * (seed == 3)
    rows, model, table, _ = seeded(tmp_path, seed, NETWORK + growth)
    table = np.abs(table)
    prices, session = by_point(model, table), RoadOperator(model, tolls).open_session()
    session.demand(offer(model, table, 1e-5))
    result = session.result()
    hub, (mw, stops, _, minutes) = result.stations[0], rebuilt(rows, result)
    assert stops.any()
    assert hub.flow == pytest.approx(30 + stops, abs=1e-3)
    wait = 2 + 4 * ((30 + stops) / hub.capacity) ** 2
    assert hub.wait_minutes == pytest.approx(wait, rel=1e-5)
    driving = 30 * len(stops) * (30 + 10 * 60 / 120)
    assert result.total_minutes == pytest.approx(driving + minutes + wait @ hub.flow, rel=1e-5)
    assert result.demand_mw["P"] == pytest.approx(mw["P"] + 0.3, abs=1e-5)
    (stopped,) = (own for own in result.diaries.places if own.kind == "station")
    assert hub.demand_mw == pytest.approx(np.add(stopped.charge_mw, 0.3))
    stop_cost = VALUE_OF_TIME * (wait + (tolls == "all") * 2 * (wait - 2))
    best = least_dollars(rows, prices, stop_cost)
    assert paid(rows, result, prices, stop_cost) == pytest.approx(best, rel=1e-5)
    assert session.regret(offer(model, table, 1e-3)).regret <= 1e-3
    if growth:
        assert 20 < hub.capacity < 520 and hub.capacity_value == pytest.approx(20)
    if tolls == "all":
        other = by_point(model, table[:, ::-1])
        lost = total_cost(result, other) - total_cost(assign(model, prices=other), other)
        assert 0 < lost <= session.regret(offer(model, table[:, ::-1])).regret


def test_unmanaged_charging_fills_up_from_arrival_and_buys_only_what_is_lacking(tmp_path):
    rows = [
        CAR | {"depart": 7.5, "arrive": 9.5, "km": 200, "place": "work", "road_point": "Road", "road_kw": 60},
        {"depart": "16:00", "arrive": "17:30", "km": 25, "place": "home", "point": "Home", "kw": 10},
    ]
    result = RoadOperator(written(tmp_path, rows)).respond(50, "unmanaged")
    # The trip out takes 40 kWh and the one home, which cannot stop, 5. The battery has 35 above its reserve.
    assert result.demand_mw["Road"] == pytest.approx([0] * 7 + [2.5, 5, 2.5] + [0] * 14)
    assert result.demand_mw["Home"] == pytest.approx([0] * 17 + [5, 10, 10, 10] + [0] * 3)
    own = result.diaries
    assert (own.vehicles, own.km_per_day, own.kwh_per_day, own.peak_kw) == pytest.approx((1000, 225, 45, 10))
    assert {place.name: (place.mwh, place.cost) for place in own.places} == {
        "home": pytest.approx((35, 1750)),
        "on the road": pytest.approx((10, 500)),
    }
    assert result.travel_cost == pytest.approx(1000 * 10 * VALUE_OF_TIME)


def test_a_vehicle_whose_plug_is_too_slow_runs_down_to_the_day_that_repeats(tmp_path):
    row = CAR | {
        "depart": 0,
        "arrive": 22,
        "km": 15,
        "point": "Home",
        "kw": 1,
        "road_point": "Road",
        "road_kw": 9,
    }
    result = RoadOperator(written(tmp_path, [row])).respond(50, "unmanaged")
    assert [sum(mw) for mw in result.demand_mw.values()] == pytest.approx([2, 1])
    assert result.diaries.charges.start_kwh == (7,)


def test_a_group_is_a_diary_of_one_stay_and_both_may_share_a_file(tmp_path):
    row = CAR | {"depart": 7, "arrive": 19.5, "km": 70, "point": "P", "kw": 7}
    diary, group = written(tmp_path, [row]), ParkedGroup("cars", "P", 1000, 19.5, 7, 14, 7)
    prices = np.random.default_rng(0).uniform(40, 60, (1, 24))
    both, groups = (
        replace(diary, parked=(group,)),
        replace(diary, diaries=None, parked=(replace(group, count=2000),)),
    )
    steps = []
    for model in (diary.with_demand_scale(2), both, groups):
        session = RoadOperator(model).open_session()
        steps.append(megawatts(session.admm_step(proposal(model, prices, 0, 5))))
        assert sum(own.count for own in session.result().parked) == 1000 * (len(steps) - 1)
        assert model.fleet_vehicles == 2000
    assert steps[0] == pytest.approx(steps[2], abs=1e-5) and steps[1] == pytest.approx(steps[2], abs=1e-5)


def test_one_car_at_its_own_point_is_answered_exactly_beside_a_million(tmp_path):
    trip = {"depart": 7, "arrive": 20, "km": 50, "kw": 7}
    rows = [CAR | trip | {"vehicle": name, "count": 1, "point": "Lane"} for name in "ab"]
    rows[1] |= {"arrive": 12, "depart": 2}
    model = written(tmp_path, [*rows, CAR | trip | {"count": 1e6, "point": "City"}])
    step = RoadOperator(model).open_session().admm_step(proposal(model, 50, 0, [1e4, 1e-3], tolerance=1.0))
    assert np.roll(step.demand_mw["Lane"], 12)[:19] == pytest.approx(0.02 / 19, rel=1e-3)


def test_points_with_few_diaries_are_named_and_no_vehicle_is(tmp_path, caplog):
    trip = {"depart": 7.125, "arrive": 18, "km": 50, "kw": 7}
    rows = [CAR | trip | {"vehicle": f"Ada{n}", "point": "Lane" if n < 2 else "Town"} for n in range(17)]
    model = written(tmp_path, rows)
    assert model.diaries.exposed_points() == {"Lane": 2}
    with caplog.at_level(logging.DEBUG, "gridlane"), pytest.raises(RequestError) as error:
        RoadOperator(model).open_session().demand(PriceOffer(prices={"Lane": [1.0] * 24}, tolerance=0))
    for text in (str(error.value), caplog.text, repr(model.diaries)):
        assert "Ada" not in text and "7.125" not in text


@pytest.mark.slow
def test_the_surveys_day_reaches_the_reference_and_every_trip_is_made(data, reference):
    known, folder = reference["local"]["nhts-day"], data / "cases" / "nhts-day"
    scenario = gridlane.load(folder)
    result = gridlane.solve(scenario)
    assert result.status == "optimal" and result.rounds <= 60
    assert -0.01 <= result.costs.total - known["total_cost"] <= result.gap + 0.01
    unmanaged = gridlane.compare(scenario, coordinated=result).policies["unmanaged"]
    assert unmanaged.costs.total == pytest.approx(known["unmanaged"]["total_cost"], rel=1e-7)
    with (folder / "diaries.csv").open(encoding="utf-8") as stream:
        texts = ("vehicle", "place", "point", "road_point")
        rows = [
            {key: cell if key in texts else float(cell) for key, cell in row.items() if cell}
            for row in csv.DictReader(stream)
        ]
    mw = rebuilt(rows, result.roads)[0]
    assert sum(mw.values()).sum() == pytest.approx(known["charging_mwh"], abs=0.01)
    assert all(mw[point] == pytest.approx(own, abs=0.02) for point, own in result.demand_mw.items())


@pytest.mark.parametrize(("home_price", "rough"), [(500, False), (95, True)])
def test_a_value_that_hangs_on_the_last_percent_of_a_price_is_marked(tmp_path, home_price, rough):
    row = CAR | {
        "count": 10,
        "depart": 0,
        "arrive": 1,
        "km": 100,
        "station": "Hub",
        "point": "Home",
        "kw": 50,
    }
    model = written(tmp_path, [row], NETWORK.replace("per_hour = 30", "per_hour = 1"), periods=2)
    session = RoadOperator(model).open_session()
    session.demand(offer(model, [60, home_price], 1e-6))
    (hub,) = session.result().stations
    assert (1 < hub.flow[0] < 10.9, hub.capacity_value_rough) == (rough, rough)
