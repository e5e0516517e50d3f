"""The road operator's regret where it is known by hand. Too little fails, and so does too much."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridlane_itso.assignment.horizon.column_generation import ColumnGeneration
from gridlane_itso.model import Links, Nodes, ParkedGroup, RoadModel, Trips
from gridlane_itso.parked import ParkedFleets
from gridlane_itso.service.operator import RoadOperator
from gridlane_shared.errors import RequestError
from gridlane_shared.horizon import Horizon
from tests.roads.builders import as_day, ev, link, offer, roads, station

VANS = ParkedGroup("vans", "depot", 200, 0, 1, 5, 10)
"""They need 1 MWh, and can take it in either half hour."""

BUSES = ParkedGroup("buses", "depot", 200, 0, 1, 0, 10, discharge_kw=6, spare_kwh=9, room_kwh=9, wear=4)
"""They need nothing, and can move 0.6 MWh from one half hour to the other for $2.40 of wear."""


def ways(count=2):
    """100 cars an hour each take 10 kWh on one of these ways. With x on it, a way takes 12 + x / 100 minutes.

    A minute is worth $1. So a way's x cars cost 12 x + (x^2 + price * x) / 100 dollars an hour.
    """
    stops, end = range(1, count + 1), count + 1
    links = [link(0, stop, delay=1, capacity=100) for stop in stops] + [link(stop, end, 5) for stop in stops]
    return roads(links, {(0, end): 100}, [ev(20, 2)], [station(f"S{stop}", stop, [10]) for stop in stops])


def depot(*groups):
    none, nothing = np.empty(0, np.int64), np.empty(0)
    empty = Nodes((), np.empty(0, np.bool_)), Links(none, none, *[nothing] * 6), Trips(none, none, nothing)
    return RoadModel(*empty, horizon=Horizon(2, 30), parked=groups)


def settled(model, prices):
    session = RoadOperator(model).open_session()
    session.demand(offer(model, prices))
    return session


def tight(dollars):
    """From these dollars to a millionth more."""
    return approx(dollars + 5e-7, abs=5e-7 + 1e-12)


@pytest.fixture
def passes(monkeypatch):
    """Every pass that a solver makes toward the optimum."""
    made, original = [], ColumnGeneration.passes

    def recorded(*arguments, **options):
        for latest in original(*arguments, **options):
            made.append(latest)
            yield latest

    monkeypatch.setattr(ColumnGeneration, "passes", recorded)
    return made


@pytest.mark.parametrize(
    ("model", "prices", "dollars"),
    [
        pytest.param(ways(), [50, 50], 0, id="the same prices"),
        pytest.param(ways(), [90, 90], 0, id="dearer alike"),
        pytest.param(ways(), [50, 90], 2 * 10**2 / 100, id="ten would move"),
        pytest.param(ways(), [50, 51], 2 * 0.25**2 / 100, id="less than a cent"),
        pytest.param(ways(), [450, 50], 200 - 2 * 50**2 / 100, id="all would move"),
        pytest.param(as_day(ways(), [1], 30), [-20, 20], 1, id="half an hour"),
        pytest.param(as_day(ways(), [1, 1], 30), [50, 90], 2, id="like periods"),
        pytest.param(as_day(ways(), [1, 2], 30), [50, 50], 0, id="a day at the same prices"),
        pytest.param(
            as_day(ways(), [1, 0, 2], 30), [[50, 50, 130], [90, 999, 50]], 1 + 4, id="an empty period"
        ),
    ],
)
def test_the_regret_is_what_the_drivers_could_save_and_moves_none_of_them(model, prices, dollars):
    session = settled(model, 50)
    before = session.result().demand_mw
    assert session.regret(offer(model, prices)).regret == tight(dollars)
    assert session.result().demand_mw == before


@pytest.mark.parametrize(
    ("periods", "tolerance", "parked", "dollars", "count"),
    [
        pytest.param(1, 201, 0, 200, 0, id="the first gap will do"),
        pytest.param(2, 201, 0, 200, 1, id="a day begins with a pass"),
        pytest.param(1, 160, 0, 150, 1, id="two ways"),
        pytest.param(1, 130, 0, 125, 3, id="four ways"),
        pytest.param(2, 130 + 500, 500, 125, 4, id="what parked vehicles leave of the tolerance"),
        pytest.param(2, 0, 130 / 0.03, 125, 4, id="little beside the regret of parked vehicles"),
        pytest.param(1, 0, 0, 87.5, 7, id="near enough"),
        pytest.param(2, 0, 0, 87.5, 8, id="near enough for a day"),
    ],
)
def test_the_bound_is_tightened_only_as_far_as_needed(periods, tolerance, parked, dollars, count, passes):
    """All are on one of eight equal ways, and each pass takes in one more.

    Spread over n they save 100 - 100 / n dollars, and the gap is 200 / n until all eight are in use.
    """
    model = replace(as_day(ways(8), [1] * periods, 60 / periods), parked=(VANS,))
    session = settled(model, [0] + [900] * 7 + [0])
    passes.clear()
    prices = np.full((9, periods), 50.0)
    prices[8, 0] += parked
    regret = session.regret(offer(model, prices, tolerance)).regret
    assert dollars <= regret - parked <= dollars * 1.002
    assert len(passes) == count


@pytest.mark.parametrize("profile", [[1], [1, 1]])
def test_near_enough_is_a_share_however_small_the_regret_and_however_often_it_is_asked_for(profile):
    model = as_day(ways(8), profile, 60 / len(profile)).with_value_of_time(1e-3)
    session = settled(model, [0] + [900] * 7)
    for _ in range(3):
        assert 0.0875 <= session.regret(offer(model, 50)).regret <= 1.03 * 0.0875


@pytest.mark.parametrize("tolerance", [20, 60, 90, 100])
def test_a_bound_above_the_tolerance_overstates_by_at_most_half_of_it(tolerance):
    model = ways(8)
    regret = settled(model, [0] + [900] * 7).regret(offer(model, 50, tolerance)).regret
    assert 87.5 <= regret <= 87.5 + tolerance / 2


@pytest.mark.parametrize(
    ("group", "first", "then", "dollars"),
    [
        pytest.param(VANS, [30, 60], [30, 60], 0, id="the same prices"),
        pytest.param(VANS, [30, 60], [70, 45], 25, id="would wait"),
        pytest.param(VANS, [30, 60], [-5, -20], 15, id="would earn more"),
        pytest.param(VANS, [30, 60], [30 + 4e-7, 30], 4e-7, id="nearly a tie"),
        pytest.param(BUSES, [50, 50], [80, 50], 0.6 * 30 - 2.4, id="would feed back"),
        pytest.param(BUSES, [80, 50], [53, 50], 2.4 - 0.6 * 3, id="not worth the wear"),
        pytest.param(BUSES, [80, 50], [50, 70], 2 * 0.6 * 20, id="would feed back later"),
        pytest.param(
            replace(BUSES, efficiency=0.8), [50, 50], [200, 50], 0.6 * 196 - 50 * 0.6 / 0.64, id="losses"
        ),
    ],
)
def test_parked_vehicles_regret_what_another_schedule_would_save(group, first, then, dollars):
    model = depot(group)
    assert dollars <= settled(model, [first]).regret(offer(model, [then])).regret <= dollars + 1e-9


def test_no_parked_regret_is_claimed_to_be_smaller_than_the_rounding_of_the_bills():
    fleets, prices = ParkedFleets(depot(BUSES)), np.array([[-20.0, 50.0]])
    at_stake = (20 + 50) * (1 + 0.6) + 2 * 2.4
    assert fleets.regret(fleets.cheapest(prices), prices) / at_stake * 1e12 == approx(1)


@pytest.mark.parametrize("profile", [[1], [1, 1]])
def test_no_drivers_regret_is_claimed_to_be_smaller_than_the_rounding_of_their_costs(profile):
    model = as_day(ways(1), profile, 60 / len(profile))
    spending = 100 * (12 + 2 + 0.5)
    assert settled(model, 50).regret(offer(model, 50, 1)).regret / spending * 1e13 == approx(2, rel=0.01)


@pytest.mark.parametrize(("tolerance", "converged"), [(0, False), (26, False), (28, True)])
def test_drivers_and_parked_vehicles_add_up_and_share_the_tolerance(tolerance, converged):
    model = replace(as_day(ways(), [1, 1], 30), parked=(VANS,))
    session = settled(model, [[50, 50], [50, 50], [30, 60]])
    assert session.regret(offer(model, [[50, 50], [90, 90], [70, 45]], tolerance)).regret == tight(2 + 25)
    spending = 100 * (12 + 1) + (50 + 90) / 2 + 70
    assert (session.result().relative_gap, session.result().converged) == (approx(27 / spending), converged)


def test_a_regret_of_rounding_alone_counts_as_converged():
    model = depot(VANS)
    session = settled(model, 0)
    for prices in ([0, 0], [-30, 60]):
        session.regret(offer(model, [prices]))
        assert (session.result().relative_gap, session.result().converged) == (approx(0, abs=1e-10), True)


def test_there_is_no_regret_before_a_demand():
    model = depot(VANS)
    with pytest.raises(RequestError, match="no demand yet"):
        RoadOperator(model).open_session().regret(offer(model, 50))
